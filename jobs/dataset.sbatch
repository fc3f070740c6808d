#!/usr/bin/env bash
# One data set. Arguments are those of `nearpair run`: submit dataset INPUT [OPTION...]
#SBATCH --job-name=nearpair-dataset
#SBATCH --nodes=1 --ntasks-per-node=1 --cpus-per-task=96
#SBATCH --output=%x-%j.out
set -euo pipefail
# Slurm runs a copy of this file, so under plain sbatch it has to say where the rest are.
: "${NEARPAIR_JOBS:=$(dirname "$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=\([^ ]*\).*/\1/p')")}"
# shellcheck source=jobs/common.sh
. "$NEARPAIR_JOBS/common.sh"

default --output "nearpair-$SLURM_JOB_ID.h5" "$@"
launch run "${defaults[@]}" "$@"
