#include "index/sample.h"

/* Each stretch has a random stream of its own, so the sample does not depend on the threads. */
enum { STRETCH = 16384 };

typedef struct Draw {
    Selection selection;
    uint64_t seed;
    double skip_scale;
    List *items;
    const Points *points;
    double *coords;
} Draw;

static void draw_range(void *job, size_t begin, size_t end) {
    const Draw *draw = job;
    Appender taken;
    appender_open(&taken, draw->items);
    for (size_t stretch = begin; stretch < end; stretch++) {
        Random random = random_stream(draw->seed, stretch);
        size_t last = min_size((stretch + 1) * STRETCH, draw->selection.span);
        for (size_t at = stretch * STRETCH;; at++) {
            at += (size_t)(logf((float)random_unit(&random)) * draw->skip_scale);
            if (at >= last)
                break;
            uint32_t item = selection_item(&draw->selection, at);
            if (!selection_skips(&draw->selection, item)) {
                append(&taken, item);
                continue;
            }
            /* Each skip is independent of those before, so it may start at the next live slot. */
            const uint8_t *live = memchr(draw->selection.live + at, 1, last - at);
            at = live ? (size_t)(live - draw->selection.live) - 1 : last;
        }
    }
    appender_flush(&taken);
}

bool sample_items(Context *context, Selection selection, double expected, List *items) {
    double share = expected / (double)selection.count;
    Draw draw = {
        .selection = selection,
        .seed = random_bits(&context->random),
        .skip_scale = share < 1 ? 1 / log1p(-share) : 0,
        .items = items,
    };
    if (!list_reset(items, selection.count))
        return false;
    size_t stretches = (selection.span + STRETCH - 1) / STRETCH;
    size_t grain = 1 + (size_t)(GRAIN_PROBE / (share * STRETCH));
    parallel_for(&context->team, stretches, grain, draw_range, &draw);
    return true;
}

static void copy_range(void *job, size_t begin, size_t end) {
    const Draw *draw = job;
    size_t dim = draw->points->dim;
    for (size_t i = begin; i < end; i++) {
        PREFETCH(point_at(draw->points, draw->items->items[min_size(i + 16, end - 1)]));
        const double *point = point_at(draw->points, draw->items->items[i]);
        for (size_t axis = 0; axis < dim; axis++)
            draw->coords[i * dim + axis] = point[axis];
    }
}

bool sample_points(Context *context, const Points *points, Selection selection, double expected,
                   Sample *sample) {
    *sample = (Sample){0};
    List *items = &sample->items;
    if (!sample_items(context, selection, expected, items) ||
        !RESERVE(sample->coords, items->count * points->dim))
        return false;
    Draw draw = {.items = items, .points = points, .coords = sample->coords};
    parallel_for(&context->team, items->count, GRAIN_PROBE, copy_range, &draw);
    sample->points = (Points){.coords = sample->coords, .dim = points->dim};
    sample->count = items->count;
    return true;
}

void sample_free(Sample *sample) {
    RELEASE(sample->coords);
    list_free(&sample->items);
}
