# shellcheck shell=bash
# Sourced by each job script: the site's settings, the binding of threads, and the launcher.
# shellcheck source=jobs/site.sh
. "$(dirname "${BASH_SOURCE[0]}")/site.sh"

if [[ -n $NEARPAIR_MODULES ]]; then
    read -r -a modules <<<"$NEARPAIR_MODULES"
    set +u # module's own scripts use unset variables
    # shellcheck disable=SC1091
    type module >/dev/null 2>&1 || . /etc/profile
    module load "${modules[@]}"
    set -u
fi

# With fewer threads than CPUs, `spread` fills cores before it doubles up on one.
export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1} OMP_PLACES=threads OMP_PROC_BIND=spread
ranks_per_node=${SLURM_NTASKS_PER_NODE:-1}

if [[ $NEARPAIR_LAUNCHER == mpirun ]]; then
    # Left to itself, mpirun binds a rank to one core.
    launcher=(mpirun --use-hwthread-cpus --map-by "ppr:$ranks_per_node:node:PE=$OMP_NUM_THREADS"
        --bind-to hwthread -x OMP_NUM_THREADS -x OMP_PLACES -x OMP_PROC_BIND)
else
    # Some versions of srun do not take --cpus-per-task from sbatch.
    launcher=(srun --mpi="$NEARPAIR_SRUN_MPI" --cpus-per-task="$OMP_NUM_THREADS" --cpu-bind=threads
        --kill-on-bad-exit=1)
fi

# Until the ranks can take it, Slurm's warning is only noted; unheard, it would end the job.
warned=''
trap 'warned=yes' USR1

# default OPTION VALUE WORD...: adds the option to $defaults, unless the user's words have it.
defaults=()
default() {
    local word
    for word in "${@:3}"; do
        [[ ${word%%=*} != "$1" && ($1 != --output || $word != -o) ]] || return 0
    done
    defaults+=("$1" "$2")
}

launch() {
    "${launcher[@]}" "$NEARPAIR" "$@"
}

# As launch, and hands Slurm's warning on to the ranks. If they stop for it, requeues the job.
launch_and_requeue() {
    local status=0 pid
    [[ -z $warned ]] || exec scontrol requeue "$SLURM_JOB_ID"
    "${launcher[@]}" "$NEARPAIR" "$@" &
    pid=$!
    trap 'warned=yes; kill -USR1 "$pid"' USR1
    # A trapped signal ends `wait` early.
    while wait "$pid" && status=0 || status=$?; kill -0 "$pid" 2>/dev/null; do :; done
    trap '' USR1
    # When one rank leaves with 75, srun may kill another that is just about to.
    if [[ $status == 75 || ($warned && $status == 137) ]]; then
        echo "requeueing job $SLURM_JOB_ID"
        scontrol requeue "$SLURM_JOB_ID"
    fi
    return "$status"
}
