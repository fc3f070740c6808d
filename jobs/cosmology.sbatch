#!/usr/bin/env bash
# The cosmology set, or any long run: submit cosmology [INPUT [OPTION...]]
# It is sharded over the nodes, and at the time limit it checkpoints and requeues itself. With no
# INPUT it generates a stand-in of the paper's size, which takes 7.2 GB of disk.
#SBATCH --job-name=nearpair-cosmology
#SBATCH --nodes=1 --ntasks-per-node=1 --cpus-per-task=96
#SBATCH --output=%x-%j.out --open-mode=append
#SBATCH --requeue --signal=B:USR1@300
set -euo pipefail
# Slurm runs a copy of this file, so under plain sbatch it has to say where the rest are.
: "${NEARPAIR_JOBS:=$(dirname "$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=\([^ ]*\).*/\1/p')")}"
# shellcheck source=jobs/common.sh
. "$NEARPAIR_JOBS/common.sh"

if (($# == 0)); then
    set -- halos-298M.h5
    [[ -f $1 ]] || "$NEARPAIR" generate halos --points 298246465 --dim 3 -o "$1"
fi
checkpoint=nearpair-$SLURM_JOB_ID-checkpoint.h5
default --batch 10M "$@"
default --distribute shard "$@"
default --output "nearpair-$SLURM_JOB_ID.h5" "$@"
default --checkpoint "$checkpoint" "$@"
default --checkpoint-every 1800 "$@"
launch_and_requeue run "${defaults[@]}" --resume "$@"
rm -f "$checkpoint"
