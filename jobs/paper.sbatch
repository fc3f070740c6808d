#!/usr/bin/env bash
# The paper's experiments, spread over the nodes: submit paper [PLAN [OUT]]
# Submit it again to go on after the time limit. tools/report.py turns OUT into plots and tables.
#SBATCH --job-name=nearpair-paper
#SBATCH --nodes=1 --ntasks-per-node=1 --cpus-per-task=96
#SBATCH --output=%x-%j.out
set -euo pipefail
# Slurm runs a copy of this file, so under plain sbatch it has to say where the rest are.
: "${NEARPAIR_JOBS:=$(dirname "$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=\([^ ]*\).*/\1/p')")}"
# shellcheck source=jobs/common.sh
. "$NEARPAIR_JOBS/common.sh"

launch bench "${1:-$NEARPAIR_JOBS/../inputs/paper.plan}" -o "${2:-paper.jsonl}"
