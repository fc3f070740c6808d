#!/usr/bin/env bash
# Speed against threads, from 1 to all of the job's: submit scaling [POINTS [OUT]]
#SBATCH --job-name=nearpair-scaling
#SBATCH --nodes=1 --ntasks-per-node=1 --cpus-per-task=96
#SBATCH --output=%x-%j.out
set -euo pipefail
# Slurm runs a copy of this file, so under plain sbatch it has to say where the rest are.
: "${NEARPAIR_JOBS:=$(dirname "$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=\([^ ]*\).*/\1/p')")}"
# shellcheck source=jobs/common.sh
. "$NEARPAIR_JOBS/common.sh"

threads=$OMP_NUM_THREADS
for count in 48 24 12 8 4 2 1; do
    ((count >= OMP_NUM_THREADS)) || threads="$count $threads"
done
plan=nearpair-$SLURM_JOB_ID.plan
cat >"$plan" <<PLAN
[threads]
set = uniform halos
dim = 3
points = ${1:-10M}
measure = insert-delete find
batch = 1M
threads = $threads
PLAN
launch bench "$plan" -o "${2:-scaling.jsonl}"
