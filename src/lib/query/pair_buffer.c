#include "query/pair_buffer.h"

enum {
    CHUNK = 128,
    MOST_BUCKETS = 512,
    PAIRS_A_BUCKET = 1 << 14,
    PAIRS_A_POINT = 6,
    SHORT_RUN = 16
};

/* A worker's pairs in one bucket: a chain of chunks, of which the last may be part full. */
typedef struct PairShelf {
    uint32_t chunk, count;
} PairShelf;

size_t pair_buffer_budget(const Context *context, size_t queries, size_t targets) {
    return max_size(targets, min_size(PAIRS_A_POINT * queries, 1 << 28)) +
           team_grain(&context->team, 1 << 12);
}

static void file_pair(Search *search, unsigned lane, uint32_t item, double key) {
    Worker *worker = (Worker *)search;
    PairBuffer *buffer = search->job;
    Edge edge = {search->items[lane], item, key};
    if (search->looks_back)
        edge = (Edge){(uint32_t)min_size(edge.a, item), (uint32_t)max_size(edge.a, item), key};
    PairShelf *shelf = &buffer->shelves[worker->number * (buffer->buckets + 8) +
                                        ((edge.a - buffer->begin) >> buffer->shift)];
    if (UNLIKELY(shelf->count % CHUNK == 0)) {
        size_t chunk = ATOMIC_ADD(&buffer->chunks_taken, 1);
        if (chunk >= buffer->chunk_count) {
            ATOMIC_STORE(&worker->sweep->stopped, true);
            search->bounds[lane] = -1;
            return;
        }
        buffer->chunk_before[chunk] = shelf->chunk;
        shelf->chunk = (uint32_t)chunk;
    }
    buffer->chunks[(size_t)shelf->chunk * CHUNK + shelf->count++ % CHUNK] = edge;
    worker->tally++;
}

bool pair_buffer_fill(Context *context, PairBuffer *buffer, const PointIndex *index,
                      const PointIndex *against, double limit) {
    size_t last = buffer->end - buffer->begin - 1;
    size_t wanted =
        min_size(MOST_BUCKETS, 1 + buffer->budget / team_grain(&context->team, PAIRS_A_BUCKET));
    for (buffer->shift = 0; last >> buffer->shift >= wanted;)
        buffer->shift++;
    buffer->buckets = (last >> buffer->shift) + 1;
    size_t threads = (size_t)context->team.threads;
    size_t shelves = threads * (buffer->buckets + 8); /* workers share no cache line */
    buffer->chunk_count = buffer->budget / CHUNK + threads * buffer->buckets + 1;
    buffer->chunks_taken = 0;
    if (!RESERVE(buffer->shelves, shelves) ||
        !RESERVE(buffer->chunks, buffer->chunk_count * CHUNK) ||
        !RESERVE(buffer->chunk_before, buffer->chunk_count))
        return false;
    memset(buffer->shelves, 0, shelves * sizeof *buffer->shelves);
    Sweep sweep = sweep_of(context, index, against, limit, buffer);
    sweep.looks_back = true;
    sweep.found = file_pair;
    bool ok = sweep_run(&sweep);
    buffer->overflowed = sweep.stopped;
    buffer->count = sweep.tally;
    return ok;
}

static void sort_by_b(Edge *edges, size_t count) {
    while (count > SHORT_RUN) {
        size_t least = edges[0].b;
        size_t most = least;
        for (size_t i = 1; i < count; i++) {
            least = min_size(least, edges[i].b);
            most = max_size(most, edges[i].b);
        }
        size_t left = 0;
        for (size_t i = 0; i < count; i++) {
            Edge edge = edges[i];
            edges[i] = edges[left];
            edges[left] = edge;
            left += edge.b <= (least + most) / 2;
        }
        sort_by_b(edges, left);
        edges += left;
        count -= left;
    }
    for (size_t i = 1; i < count; i++) {
        Edge edge = edges[i];
        size_t at = i;
        for (; at && edge.b < edges[at - 1].b; at--)
            edges[at] = edges[at - 1];
        edges[at] = edge;
    }
}

/* Some buckets in a row, which are sorted side by side. */
typedef struct Wave {
    PairBuffer *buffer;
    size_t threads, first;
    bool sorts_b;
    size_t offsets[MOST_BUCKETS + 1];
} Wave;

/* With `sorted` NULL it counts the pairs of each first item; otherwise it places them. */
SPECIALISED void pass_over_bucket(const Wave *wave, size_t bucket, uint32_t *starts, Edge *sorted) {
    const PairBuffer *buffer = wave->buffer;
    size_t first_item = buffer->begin + (bucket << buffer->shift);
    for (size_t worker = 0; worker < wave->threads; worker++) {
        PairShelf shelf = buffer->shelves[worker * (buffer->buckets + 8) + bucket];
        for (uint32_t filled; shelf.count; shelf.count -= filled) {
            const Edge *edges = buffer->chunks + (size_t)shelf.chunk * CHUNK;
            filled = (shelf.count - 1) % CHUNK + 1;
            shelf.chunk = buffer->chunk_before[shelf.chunk];
            for (size_t i = 0; i < filled; i++) {
                if (!sorted)
                    PREFETCH(buffer->chunks + (size_t)shelf.chunk * CHUNK + i);
                uint32_t at = starts[edges[i].a - first_item]++;
                if (sorted)
                    sorted[at] = edges[i];
            }
        }
    }
}

static void sort_buckets(void *job, size_t begin, size_t end) {
    const Wave *wave = job;
    const PairBuffer *buffer = wave->buffer;
    size_t items = (size_t)1 << buffer->shift;
    for (size_t i = begin; i < end; i++) {
        uint32_t *starts = buffer->starts + i * items;
        Edge *sorted = buffer->sorted + wave->offsets[i];
        memset(starts, 0, items * sizeof *starts);
        pass_over_bucket(wave, wave->first + i, starts, NULL);
        for (uint32_t item = 0, sum = 0; item < items; item++) {
            uint32_t size = starts[item];
            starts[item] = sum;
            sum += size;
        }
        pass_over_bucket(wave, wave->first + i, starts, sorted);
        for (uint32_t item = 0, first = 0; wave->sorts_b && item < items; first = starts[item++])
            sort_by_b(sorted + first, starts[item] - first);
    }
}

bool pair_buffer_drain(Context *context, PairBuffer *buffer, bool sorts_b, EdgeTaker *take,
                       void *job) {
    Wave wave = {.buffer = buffer, .threads = (size_t)context->team.threads, .sorts_b = sorts_b};
    monitor_stage(&context->monitor, "listing", buffer->end - buffer->begin);
    for (size_t count; wave.first < buffer->buckets; wave.first += count) {
        for (count = 0; wave.first + count < buffer->buckets && count < 4 * wave.threads &&
                        wave.offsets[count] < 8 * wave.threads * PAIRS_A_BUCKET;
             count++) {
            wave.offsets[count + 1] = wave.offsets[count];
            for (size_t worker = 0; worker < wave.threads; worker++)
                wave.offsets[count + 1] +=
                    buffer->shelves[worker * (buffer->buckets + 8) + wave.first + count].count;
        }
        if (!wave.offsets[count])
            continue;
        if (!RESERVE(buffer->sorted, wave.offsets[count]) ||
            !RESERVE(buffer->starts, count << buffer->shift))
            return false;
        parallel_for(&context->team, count, 1, sort_buckets, &wave);
        if (!take(job, buffer->sorted, wave.offsets[count]) ||
            !monitor_tick(&context->monitor, count << buffer->shift))
            return false;
    }
    return true;
}

void pair_buffer_free(PairBuffer *buffer) {
    RELEASE(buffer->shelves);
    RELEASE(buffer->chunks);
    RELEASE(buffer->sorted);
    RELEASE(buffer->chunk_before);
    RELEASE(buffer->starts);
}
