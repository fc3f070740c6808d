#!/usr/bin/env bash
# Keeps one row for each place in a CSV with longitude and latitude columns.
# Usage: deduplicate.sh IN.csv OUT.csv [DISTANCE [OPTION...]], as in 50m --priority population
set -euo pipefail
nearpair thin "$1" --metric earth --within "${3:-10m}" --rows "$2" "${@:4}"
