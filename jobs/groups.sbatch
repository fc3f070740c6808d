#!/usr/bin/env bash
# Friends-of-friends, with a region on each node: submit groups INPUT [OPTION...]
# The options are those of `nearpair groups`. Without --within, the linking length is 0.2 of the mean
# spacing in the file's own box.
#SBATCH --job-name=nearpair-groups
#SBATCH --nodes=1 --ntasks-per-node=1 --cpus-per-task=96
#SBATCH --output=%x-%j.out
set -euo pipefail
# Slurm runs a copy of this file, so under plain sbatch it has to say where the rest are.
: "${NEARPAIR_JOBS:=$(dirname "$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=\([^ ]*\).*/\1/p')")}"
# shellcheck source=jobs/common.sh
. "$NEARPAIR_JOBS/common.sh"

if [[ " $*" != *" --within"* ]]; then
    default --linking-length 0.2 "$@"
    [[ " $*" == *" --cell"* ]] || default --periodic header "$@"
fi
default --distribute shard "$@"
default --output "nearpair-$SLURM_JOB_ID.h5" "$@"
launch groups "${defaults[@]}" "$@"
