# shellcheck shell=bash
# All that a site changes. A variable that is already set in the environment wins.

: "${NEARPAIR_ACCOUNT:=}"         # empty: Slurm's default
: "${NEARPAIR_PARTITION:=}"
: "${NEARPAIR_MODULES:=}"         # for `module load`, such as "gcc openmpi hdf5"
: "${NEARPAIR:=nearpair}"         # the program

: "${NEARPAIR_NODES:=1}"
: "${NEARPAIR_RANKS_PER_NODE:=1}"
: "${NEARPAIR_THREADS:=96}"       # for each rank: 48 cores of two hardware threads
: "${NEARPAIR_MEMORY=0}"          # on each node; 0 is all of it; empty: Slurm's default
: "${NEARPAIR_TIME:=04:00:00}"
: "${NEARPAIR_WARNING:=300}"      # seconds before the limit, for a batch and a checkpoint to finish

: "${NEARPAIR_LAUNCHER:=srun}"    # or mpirun
: "${NEARPAIR_SRUN_MPI:=pmix}"    # one of `srun --mpi=list`
