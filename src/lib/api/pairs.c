/* Lists of the pairs of fixed sets, of their images or of matches: to a sink or into arrays. */
#include "query/pairs.h"
#include "api/ask.h"
#include "query/images.h"
#include "query/match.h"

enum { PAIRS_AT_ONCE = 1 << 16 };

typedef struct Listing {
    Query query;
    Images *images; /* or NULL */
    bool is_one_to_one;
    /* One of these three. */
    const nearpair_pair_sink *sink;
    const nearpair_image_sink *image_sink;
    nearpair_list *list;

    nearpair_status status;
    nearpair_error *error;
    const Edge *edges; /* being named */
    uint64_t done;
    nearpair_pair *pairs;
    int64_t *shifts;
} Listing;

static inline nearpair_pair name_pair(const Listing *listing, uint32_t a, uint32_t b, double key,
                                      int64_t *shift) {
    const Query *query = &listing->query;
    if (listing->images) {
        key = images_key(listing->images, a, b, shift);
        b = listing->images->sets[1].origins[b];
    }
    return (nearpair_pair){space_reported(&query->context.space, key), id_of(&query->first, a),
                           id_of(query->against, b), key};
}

static inline void put_pair(const Listing *listing, const nearpair_list *list, size_t place,
                            uint32_t a, uint32_t b, double key) {
    nearpair_pair pair =
        name_pair(listing, a, b, key,
                  list->shifts ? list->shifts + place * listing->query.context.space.dim : NULL);
    if (list->a)
        list->a[place] = pair.a;
    if (list->b)
        list->b[place] = pair.b;
    if (list->distances)
        list->distances[place] = pair.distance;
}

static void put_row(void *job, uint64_t place, uint32_t a, const Neighbor *row, size_t count) {
    const Listing *listing = job;
    const Query *query = &listing->query;
    const nearpair_list list = *listing->list;
    const Images *images = listing->images;
    uint64_t id = id_of(&query->first, a);
    for (size_t i = 0; list.a && i < count; i++)
        list.a[place + i] = id;
    for (size_t i = 0; list.b && i < count; i++)
        list.b[place + i] = images ? images->sets[1].origins[row[i].id] : row[i].id;
    for (size_t i = 0; list.b && query->against->given.ids && i < count; i++)
        list.b[place + i] = id_of(query->against, list.b[place + i]);
    if (images)
        images_measure(images, a, row, count, list.distances ? list.distances + place : NULL,
                       list.shifts ? list.shifts + place * images->open.dim : NULL);
    else if (list.distances)
        report_keys(&query->context.space, row, count, list.distances + place);
}

static void expect_row(void *job, uint64_t place, size_t count) {
    expect_in_list(((const Listing *)job)->list, place, count);
}

static void name_edges(void *job, size_t begin, size_t end) {
    const Listing *listing = job;
    const Edge *edges = listing->edges;
    size_t dim = listing->query.context.space.dim;
    if (listing->list) {
        const nearpair_list list = *listing->list;
        for (size_t i = begin; i < end; i++)
            put_pair(listing, &list, listing->done + i, edges[i].a, edges[i].b, edges[i].key);
        return;
    }
    for (size_t i = begin; i < end; i++)
        listing->pairs[i] = name_pair(listing, edges[i].a, edges[i].b, edges[i].key,
                                      listing->shifts ? listing->shifts + i * dim : NULL);
}

static bool go_on_unless(Listing *listing, int cancels) {
    listing->query.context.monitor.cancelled |= cancels != 0;
    return !cancels;
}

static bool begin_listing(void *job, uint64_t count) {
    Listing *listing = job;
    if (listing->list) {
        listing->status = fit_list(listing->list, count, listing->error);
        return !listing->status;
    }
    size_t some = min_size(count, PAIRS_AT_ONCE);
    if (!RESERVE(listing->pairs, some) ||
        (listing->images && !RESERVE(listing->shifts, some * listing->query.context.space.dim)))
        return false;
    int (*begin)(void *, uint64_t) =
        listing->sink ? listing->sink->begin : listing->image_sink->begin;
    return go_on_unless(listing, begin && begin(listing->sink ? listing->sink->context
                                                              : listing->image_sink->context,
                                                count));
}

static bool pass_on_pairs(void *job, const Edge *edges, size_t count) {
    Listing *listing = job;
    const nearpair_pair_sink *sink = listing->sink;
    const nearpair_image_sink *image_sink = listing->image_sink;
    for (size_t some; count; count -= some, edges += some) {
        some = listing->list ? count : min_size(PAIRS_AT_ONCE, count);
        listing->edges = edges;
        parallel_for(&listing->query.context.team, some, GRAIN_CHEAP, name_edges, listing);
        listing->done += some;
        if (sink && !go_on_unless(listing, sink->take(sink->context, listing->pairs, some)))
            return false;
        if (image_sink &&
            !go_on_unless(listing, image_sink->take(image_sink->context, listing->pairs,
                                                    listing->shifts, some)))
            return false;
    }
    return true;
}

static bool index_images(Listing *listing, double within) {
    Query *query = &listing->query;
    Images *images = listing->images;
    FixedSet *const sets[2] = {&query->first, query->against};
    if (query->context.space.degree > 0) {
        listing->status = report(listing->error, NEARPAIR_INVALID_ARGUMENT,
                                 "images are not offered on the sphere, which has none");
        return false;
    }
    for (size_t side = 0; side < 2; side++) {
        FixedSet *set = sets[side];
        if ((!side || set != sets[0]) &&
            !(fixed_set_order_by_id(&query->context, set) && fixed_set_order_radii(set)))
            return false;
        RELEASE(set->copy);
        images->sets[side] = (ImageSet){.points = set->given.points,
                                        .rows = set->rows,
                                        .radii = set->radii,
                                        .count = set->given.count};
    }
    images->within = within;
    ImageStatus status =
        images_build(&query->context, images, query->options.cell, sets[0] == sets[1]);
    if (status == IMAGES_TOO_MANY)
        listing->status = report(listing->error, NEARPAIR_LIMIT_EXCEEDED,
                                 "the distance %g spans tens of millions of periodic images or "
                                 "more; check that it is in the units of the cell",
                                 within);
    if (status == IMAGES_TOO_FAR)
        listing->status = report(listing->error, NEARPAIR_LIMIT_EXCEEDED,
                                 "a point is over 10^12 cells from the origin, where its images "
                                 "cannot be told apart; wrap the points first");
    return !status;
}

static nearpair_status list(Listing *listing, const nearpair_points *set,
                            const nearpair_points *against, const nearpair_options *options,
                            double within) {
    Query *query = &listing->query;
    Images *images = listing->images;
    listing->status = (listing->is_one_to_one ? query_open : query_open_with_radii)(
        query, set, against, options, within, listing->error);
    query_spare_team(query, images ? 24 : 4);
    bool ok = !listing->status && (images ? index_images(listing, within) : query_index(query));
    PairListener listener = {.begin = begin_listing,
                             .take = pass_on_pairs,
                             .take_row = listing->list ? put_row : NULL,
                             .job = listing,
                             .expect = expect_row};
    if (ok && images)
        ok = list_pairs(&query->context, &images->sets[0].index, &images->sets[1].index,
                        images->rule, listener);
    else if (ok && listing->is_one_to_one)
        ok = list_matches(&query->context, &query->first.index, &query->against->index,
                          query->limit, listener);
    else if (ok)
        ok = list_pairs(&query->context, &query->first.index, &query->against->index,
                        (RowSearch){.limit = query->limit}, listener);
    if (images)
        images_free(images);
    array_free(listing->pairs);
    array_free(listing->shifts);
    return query_close(query, listing->status, ok, listing->error);
}

nearpair_status nearpair_pairs(const nearpair_points *set, const nearpair_points *against,
                               const nearpair_options *options, double within,
                               const nearpair_pair_sink *sink, nearpair_error *error) {
    if (!sink || !sink->take)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "sink and its take must not be NULL");
    return list(&(Listing){.sink = sink, .error = error}, set, against, options, within);
}

nearpair_status nearpair_images(const nearpair_points *set, const nearpair_points *against,
                                const nearpair_options *options, double within,
                                const nearpair_image_sink *sink, nearpair_error *error) {
    if (!sink || !sink->take)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "sink and its take must not be NULL");
    return list(&(Listing){.images = &(Images){.cell = NULL}, .image_sink = sink, .error = error},
                set, against, options, within);
}

nearpair_status nearpair_list_pairs(const nearpair_points *set, const nearpair_points *against,
                                    const nearpair_options *options, double within,
                                    nearpair_list *pairs, nearpair_error *error) {
    if (!pairs || pairs->offsets || pairs->rows || pairs->shifts)
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "there must be a list, with no offsets, rows or shifts");
    return list(&(Listing){.list = pairs, .error = error}, set, against, options, within);
}

nearpair_status nearpair_match(const nearpair_points *set, const nearpair_points *against,
                               const nearpair_options *options, double within,
                               const nearpair_pair_sink *sink, nearpair_error *error) {
    if (!sink || !sink->take)
        return report(error, NEARPAIR_INVALID_ARGUMENT, "sink and its take must not be NULL");
    return list(&(Listing){.is_one_to_one = true, .sink = sink, .error = error}, set, against,
                options, within);
}

nearpair_status nearpair_list_matches(const nearpair_points *set, const nearpair_points *against,
                                      const nearpair_options *options, double within,
                                      nearpair_list *pairs, nearpair_error *error) {
    if (!pairs || pairs->offsets || pairs->rows || pairs->shifts)
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "there must be a list, with no offsets, rows or shifts");
    return list(&(Listing){.is_one_to_one = true, .list = pairs, .error = error}, set, against,
                options, within);
}

nearpair_status nearpair_list_images(const nearpair_points *set, const nearpair_points *against,
                                     const nearpair_options *options, double within,
                                     nearpair_list *pairs, nearpair_error *error) {
    if (!pairs || pairs->offsets || pairs->rows)
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "there must be a list, with no offsets or rows");
    return list(&(Listing){.images = &(Images){.cell = NULL}, .list = pairs, .error = error}, set,
                against, options, within);
}

nearpair_status nearpair_neighbors(const nearpair_points *set, const nearpair_points *against,
                                   const nearpair_options *options, double within,
                                   nearpair_list *neighbors, nearpair_error *error) {
    if (!neighbors || !neighbors->offsets || neighbors->shifts)
        return report(error, NEARPAIR_INVALID_ARGUMENT,
                      "there must be a list, with offsets and no shifts");
    Query query;
    nearpair_status status = query_open_with_radii(&query, set, against, options, within, error);
    query_spare_team(&query, 8);
    bool ok = !status && query_index_rows(&query);
    Targets targets = targets_of(query.against);
    if (ok)
        status = fill_neighbors(&query.context, &query.first.index.tree, &targets, query.limit,
                                neighbors, error);
    return query_close(&query, status, ok, error);
}
