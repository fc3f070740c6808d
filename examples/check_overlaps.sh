#!/usr/bin/env bash
# For a job script: starts a simulation only if no two molecules overlap in its first structure.
# Usage: check_overlaps.sh STRUCTURE.gro DISTANCE COMMAND...
set -euo pipefail
status=0
nearpair pairs "$1" --periodic header --exclude-same residue --within "$2" \
    --fail-if-any -o overlaps.csv || status=$?
if ((status == 3)); then
    echo "not starting $3; overlaps.csv lists the atoms that are too close" >&2
fi
((status == 0)) || exit "$status"
exec "${@:3}"
