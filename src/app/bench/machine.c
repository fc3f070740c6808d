/* The limits of the memory system, against which a hashed grid's speed can be judged. */
#include "bench/experiment.h"

#include "base/array.h"
#include "base/parallel.h"
#include "base/random.h"

#include <omp.h>

enum { LINES = 1 << 24, WORDS_A_LINE = 8, WRITES = 1 << 26, AHEAD = 32 };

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
    return true;
}
