/* Borrowed views of stored points. An item is a point's row in its storage; its id is the user's
 * name for it. A view is good until that storage next grows. */
#pragma once

#include "geometry/pair.h"
#include "geometry/space.h"

enum { ID_PAGE_BITS = 12, ID_PAGE = 1 << ID_PAGE_BITS };

typedef struct Points {
    const double *coords;
    size_t dim;
    const uint64_t *ids; /* NULL: an item's id is first_id + item */
    uint64_t first_id;
    /* Only in a store whose ids have not all been dense; store/id_map.h explains them. */
    const uint32_t *codes;
    const uint64_t *page_numbers;
    size_t dense_count;
} Points;

static inline const double *point_at(const Points *points, uint32_t item) {
    return points->coords + (size_t)item * points->dim;
}

static inline uint64_t id_at(const Points *points, uint32_t item) {
    uint32_t code = points->codes ? points->codes[item] : 0;
    if (code >= ID_PAGE)
        return points->page_numbers[code >> ID_PAGE_BITS] << ID_PAGE_BITS | (code & (ID_PAGE - 1));
    return points->ids && (code || item >= points->dense_count) ? points->ids[item]
                                                                : points->first_id + item;
}

static inline Pair pair_at(const Space *space, const Points *points, uint32_t p, uint32_t q) {
    return make_pair(space_key(space, point_at(points, p), point_at(points, q)), id_at(points, p),
                     id_at(points, q));
}

/* Some items of a view: those listed, or all below `span` but for those that are not live. */
typedef struct Selection {
    const uint32_t *list;
    size_t span;
    const uint8_t *live; /* 1 or 0 for each item; NULL: all are */
    size_t count;        /* how many are selected */
} Selection;

static inline Selection select_list(const uint32_t *list, size_t count) {
    return (Selection){list, count, NULL, count};
}

static inline Selection select_all(size_t count) {
    return select_list(NULL, count);
}

static inline uint32_t selection_item(const Selection *selection, size_t index) {
    return selection->list ? selection->list[index] : (uint32_t)index;
}

static inline bool selection_skips(const Selection *selection, uint32_t item) {
    return selection->live && !selection->live[item];
}
