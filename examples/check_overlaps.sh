#!/usr/bin/env bash
# For a job script: starts a simulation only if no molecule of solvent overlaps anything else in its
# first structure. The residues of a chain are bonded to each other, so their pairs are not looked at.
# Usage: [SOLVENT=NAME,...] check_overlaps.sh STRUCTURE.gro DISTANCE COMMAND...
set -euo pipefail
solvent=${SOLVENT:-SOL,HOH,WAT,TIP3,NA,NA+,K,K+,CL,CL-}
status=0
nearpair pairs "$1" --periodic header --against-where "resname=$solvent" --exclude-same residue \
    --within "$2" --with name,resname,resid --fail-if-any -o overlaps.csv || status=$?
if ((status == 3)); then
    echo "not starting $3; overlaps.csv lists the atoms that are too close" >&2
fi
((status == 0)) || exit "$status"
exec "${@:3}"
