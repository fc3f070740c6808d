#include "cli/question.h"

#include "geometry/pair.h"
#include "mpi/divided.h"
#include "output/report.h"
#include "verify/verify.h"

#include <inttypes.h>
#include <omp.h>

typedef struct Listing {
    Question question;
    PairTotals totals;
    uint64_t digest;
    Failure *failure;
} Listing;

/* With `pairs` NULL it begins the table. Writing is no part of the search, so the clock skips it.
 */
static bool write_pairs(Listing *listing, const nearpair_pair *pairs, uint64_t count) {
    static const nearpair_pair none;
    const nearpair_pair *first = pairs ? pairs : &none;
    const Column columns[] = {{"a", CELL_COUNT, &first->a, 0, sizeof *first},
                              {"b", CELL_COUNT, &first->b, 0, sizeof *first},
                              {"distance", CELL_REAL, &first->distance, 0, sizeof *first},
                              {NULL}};
    Question *question = &listing->question;
    double start = omp_get_wtime();
    if (question->table.streams[0])
        progress_clear(&question->progress);
    for (size_t i = 0; question->options->verify && pairs && i < count; i++)
        listing->digest += digest_pair(&pairs[i]);
    bool ok = (pairs ? table_add : table_begin)(&question->table, TO_BOTH, columns, count,
                                                listing->failure);
    question->start += omp_get_wtime() - start;
    return ok;
}

static int begin_pairs(void *job, uint64_t count) {
    Listing *listing = job;
    listing->totals.count = count;
    return !write_pairs(listing, NULL, count);
}

/* They come in the order of (a, b), so the first at the least key is the closest. */
static int take_pairs(void *job, const nearpair_pair *pairs, uint64_t count) {
    Listing *listing = job;
    PairTotals *totals = &listing->totals;
    for (size_t i = 0; i < count; i++)
        if (UNLIKELY(!totals->found || pairs[i].key < totals->closest.key)) {
            totals->closest = pairs[i];
            totals->found = 1;
        }
    return !write_pairs(listing, pairs, count);
}

static bool search(Listing *listing, bool lists, Failure *failure) {
    Question *question = &listing->question;
    const Setup *setup = &question->setup;
    PairTotals *totals = &listing->totals;
    const nearpair_pair_sink sink = {begin_pairs, take_pairs, listing};
    if (setup->sharded)
        return question_check_ids(question, failure) &&
               divided_pairs(question->coordinator, setup, question->rows, question->against,
                             setup->within, lists ? &sink : NULL, totals, failure);
    nearpair_options options = setup_options(setup);
    const nearpair_points sets[2] = {setup_points(setup, question->rows),
                                     setup_points(setup, &question->rows[1])};
    const nearpair_points *against = question->against ? &sets[1] : NULL;
    nearpair_error error;
    nearpair_status status =
        lists
            ? nearpair_pairs(sets, against, &options, setup->within, &sink, &error)
            : nearpair_count_pairs(sets, against, &options, setup->within, &totals->count, &error);
    /* Labels keep a point from itself, and the search of two sets stays quick among equal points.
     */
    against = !against && options.labelled ? sets : against;
    if (!status && !lists && totals->count && question->options->style != STYLE_CSV)
        status = nearpair_find_against(sets, against, &options, 1, &totals->closest, &totals->found,
                                       &error);
    return question_check(question, status, &error, failure);
}

static void summarise(const Listing *listing, Failure *failure) {
    const Question *question = &listing->question;
    const PairTotals *totals = &listing->totals;
    char real[REAL_BYTES];
    if (question->options->style == STYLE_JSON) {
        print(stdout, ",\"count\":%" PRIu64 ",", totals->count);
        print_json_pair(totals->found ? &totals->closest : NULL);
        return;
    }
    print(stdout, "%" PRIu64 " pair%s within %.10g%s\n", totals->count,
          totals->count == 1 ? "" : "s", question->setup.within, question_unit(question));
    if (totals->found)
        print(stdout, "closest: %s%s between %" PRIu64 " and %" PRIu64 "\n",
              format_real(totals->closest.distance, real), question_unit(question),
              totals->closest.a, totals->closest.b);
    (void)question_show_points(question, &totals->closest, totals->found, failure);
}

bool command_pairs(const Options *options, Coordinator *coordinator, Failure *failure) {
    Listing listing = {.failure = failure};
    Question *question = &listing.question;
    const PairTotals *totals = &listing.totals;
    bool ok =
        question_open(question, options, coordinator, failure) && question_start(question, failure);
    bool lists = table_is_wanted(&question->table) && !options->counts_only;
    ok = ok && question_stop(question, search(&listing, lists, failure)) &&
         (!options->verify ||
          verify_pairs(&question->setup, question->rows, question->against, question->setup.within,
                       totals->count, lists ? &listing.digest : NULL, failure));
    if (ok && options->counts_only)
        (void)table_put(&question->table, TO_BOTH,
                        (Column[]){{"count", CELL_COUNT, &totals->count}, {NULL}}, 1, failure);
    if (question_begin_summary(question, failure)) {
        summarise(&listing, failure);
        (void)question_end_summary(question, failure);
    }
    if (options->fails_if_any && totals->count)
        failure_set(failure, STATUS_PAIRS_FOUND, "%s has %" PRIu64 " pair%s within %s",
                    coordinator->origin, totals->count, totals->count == 1 ? "" : "s",
                    options->within);
    question_close(question);
    return !failure->status;
}
