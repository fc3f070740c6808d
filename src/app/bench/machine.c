/* The limits of the machine, against which a hashed grid's speed and its pauses can be judged. */
#include "bench/experiment.h"

#include "base/array.h"
#include "base/parallel.h"
#include "base/random.h"

#include <omp.h>

enum { LINES = 1 << 24, WORDS_A_LINE = 8, WRITES = 1 << 26, AHEAD = 32 };
/* About the loops of a batch of 1M points, as they are cut for 96 threads. */
enum { EVEN_LOOPS = 100, EVEN_PIECES = 384, STEPS_A_PIECE = 1 << 14 };

static uint64_t *line_for(uint64_t *table, size_t write) {
    return &table[scale_hash(mix_bits(write), LINES) * WORDS_A_LINE];
}

static void write_range(void *table, size_t begin, size_t end) {
    uint64_t *ring[AHEAD];
    for (size_t i = begin; i < end + AHEAD; i++) {
        if (i >= begin + AHEAD)
            ATOMIC_STORE(ring[i % AHEAD], i);
        ring[i % AHEAD] = line_for(table, i);
        __builtin_prefetch(ring[i % AHEAD], 1);
    }
}

static void mix_range(void *sink, size_t begin, size_t end) {
    uint64_t bits = begin;
    for (size_t step = begin * STEPS_A_PIECE; step < end * STEPS_A_PIECE; step++)
        bits = mix_bits(bits + step);
    ATOMIC_STORE((uint64_t *)sink, bits);
}

/* Equal pieces that touch no memory, so that whatever makes one longer is the machine's doing. */
static void measure_evenness(int threads, double *figures) {
    Team team = {.threads = threads};
    uint64_t sink;
    uint64_t longest = 0;
    for (size_t loop = 0; threads > 1 && loop < EVEN_LOOPS; loop++) {
        uint64_t before = team.span_ns;
        parallel_for(&team, EVEN_PIECES, 1, mix_range, &sink);
        longest = max_size(longest, team.span_ns - before);
    }
    if (longest) {
        figures[FIGURE_SLOWEST] = (double)longest * 1e-9;
        figures[FIGURE_SPAN_SHARE] = (double)team.span_ns / (double)team.work_ns;
    }
}

bool measure_machine(int threads, double *figures, Failure *failure) {
    Team team = {.threads = threads};
    uint64_t *table = NULL;
    size_t words = (size_t)LINES * WORDS_A_LINE;
    if (!RESERVE(table, words))
        return FAIL_MEMORY(failure);
    parallel_zero(&team, table, words * sizeof *table);
    double start = omp_get_wtime();
    parallel_for(&team, WRITES, GRAIN_CHEAP, write_range, table);
    double middle = omp_get_wtime();
    size_t half = words / 2 * sizeof *table;
    parallel_copy(&team, table, table + words / 2, half);
    double end = omp_get_wtime();
    figures[FIGURE_RANDOM_WRITES] = WRITES / (middle - start);
    figures[FIGURE_COPIED_BYTES] = (double)half / (end - middle);
    figures[FIGURE_SECONDS] = end - start;
    array_free(table);
    measure_evenness(threads, figures);
    return true;
}
