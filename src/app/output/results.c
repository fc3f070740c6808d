#include "output/results.h"

#include "base/array.h"
#include "h5/stored_text.h"

#include <math.h>
#include <omp.h>

enum { RESULTS_VERSION = 1 };
static const char FORMAT[] = "nearpair-results";
/* Flushes wait this many times their own cost, which matters only for very small batches. */
enum { FLUSH_RESTRAINT = 10 };

const HistoryColumn history_columns[HISTORY_COLUMNS] = {
    {"records/op", CELL_COUNT, false, offsetof(BatchRecord, op)},
    {"records/size", CELL_COUNT, false, offsetof(BatchRecord, size)},
    {"records/points", CELL_COUNT, false, offsetof(BatchRecord, points)},
    {"records/pairs", CELL_COUNT, false, offsetof(BatchRecord, found)},
    {"records/seconds", CELL_REAL, false, offsetof(BatchRecord, seconds)},
    {"pairs/distance", CELL_REAL, true, offsetof(nearpair_pair, distance)},
    {"pairs/a", CELL_COUNT, true, offsetof(nearpair_pair, a)},
    {"pairs/b", CELL_COUNT, true, offsetof(nearpair_pair, b)},
    {"pairs/key", CELL_REAL, true, offsetof(nearpair_pair, key)},
    {"records/within", CELL_COUNT, false, offsetof(BatchRecord, within)},
    {"records/formed", CELL_COUNT, false, offsetof(BatchRecord, formed)},
    {"records/broken", CELL_COUNT, false, offsetof(BatchRecord, broken)}};

static const HistoryColumn CLOSEST_COLUMNS[] = {
    {"records/distance", CELL_REAL, true, offsetof(nearpair_pair, distance)},
    {"records/a", CELL_COUNT, true, offsetof(nearpair_pair, a)},
    {"records/b", CELL_COUNT, true, offsetof(nearpair_pair, b)}};

void create_history_tables(H5Writer *writer, const History *history, bool with_pairs) {
    for (const HistoryColumn *column = history_columns; column < history_columns_end(history);
         column++)
        if (with_pairs || !column->of_pairs)
            h5_create_table(writer, column->path, column->type, UINT64_MAX, 0);
}

void put_history(H5Writer *writer, const History *history, uint64_t first_record,
                 uint64_t first_pair, bool with_pairs) {
    for (const HistoryColumn *column = history_columns; column < history_columns_end(history);
         column++)
        if (!column->of_pairs && history->count)
            h5_put_rows(writer, column->path, column->type, first_record, history->count,
                        (const char *)history->records + column->offset, sizeof(BatchRecord));
        else if (column->of_pairs && with_pairs && history->pair_count)
            h5_put_rows(writer, column->path, column->type, first_pair, history->pair_count,
                        (const char *)history->pairs + column->offset, sizeof(nearpair_pair));
}

static bool pass_on(const Results *results, Failure *failure) {
    if (results->failure.status)
        failure_set(failure, results->failure.status, "%s", results->failure.message);
    return !results->failure.status;
}

bool results_open(Results *results, const char *path, OutputRules rules, const Header *settings,
                  const Header *provenance, bool lists_pairs, Counts counts, Failure *failure) {
    *results = (Results){.pending.counts = counts, .lists_pairs = lists_pairs, .rules = rules};
    if (!check_replaceable(path, FORMAT, "a results file", rules, failure))
        return false;
    H5Writer *writer = &results->writer;
    h5_writer_open(writer, path, FORMAT, RESULTS_VERSION, rules, &results->failure);
    h5_put_text(writer, "/", "status", "running");
    h5_put_header(writer, "settings", settings);
    h5_put_header(writer, "provenance", provenance);
    create_history_tables(writer, &results->pending, lists_pairs);
    for (size_t i = 0; i < LENGTH(CLOSEST_COLUMNS); i++)
        h5_create_table(writer, CLOSEST_COLUMNS[i].path, CLOSEST_COLUMNS[i].type, UINT64_MAX, 0);
    h5_put_text(writer, "records/op", "codes", "1 insert, 2 delete, 3 move, 4 build");
    h5_writer_flush(writer);
    return pass_on(results, failure);
}

static void flush(Results *results) {
    History *pending = &results->pending;
    double start = omp_get_wtime();
    nearpair_pair *closest = NULL;
    if (!RESERVE(closest, pending->count)) {
        (void)FAIL_MEMORY(&results->failure);
        return;
    }
    for (size_t i = 0, pair = 0; i < pending->count; pair += pending->records[i++].found)
        closest[i] = pending->records[i].found ? pending->pairs[pair]
                                               : (nearpair_pair){NAN, UINT64_MAX, UINT64_MAX, NAN};
    put_history(&results->writer, pending, results->records_written, results->pairs_written,
                results->lists_pairs);
    for (size_t i = 0; i < LENGTH(CLOSEST_COLUMNS); i++)
        h5_put_rows(&results->writer, CLOSEST_COLUMNS[i].path, CLOSEST_COLUMNS[i].type,
                    results->records_written, pending->count,
                    (const char *)closest + CLOSEST_COLUMNS[i].offset, sizeof *closest);
    h5_writer_flush(&results->writer);
    array_free(closest);
    results->records_written += pending->count;
    results->pairs_written += pending->pair_count;
    pending->count = pending->pair_count = 0;
    results->next_flush =
        omp_get_wtime() + min_real(FLUSH_RESTRAINT * (omp_get_wtime() - start), 1);
}

bool results_add(Results *results, const BatchRecord *record, const nearpair_pair *pairs,
                 Failure *failure) {
    if (!results->writer.file)
        return true;
    if (history_add(&results->pending, record, pairs, &results->failure) &&
        omp_get_wtime() >= results->next_flush)
        flush(results);
    return pass_on(results, failure);
}

static void put_ranks(H5Writer *writer, const Summary *summary) {
    static const HistoryColumn numbers[] = {
        {"ranks/points", CELL_COUNT, false, offsetof(RankReport, points)},
        {"ranks/threads", CELL_COUNT, false, offsetof(RankReport, threads)},
        {"ranks/peak_rss_bytes", CELL_COUNT, false, offsetof(RankReport, peak_rss_bytes)},
        {"ranks/compute_seconds", CELL_REAL, false, offsetof(RankReport, compute_seconds)}};
    static const HistoryColumn texts[] = {
        {.path = "ranks/host", .offset = offsetof(RankReport, host)},
        {.path = "ranks/mask", .offset = offsetof(RankReport, mask)},
        {.path = "ranks/isa", .offset = offsetof(RankReport, isa)}};
    for (size_t i = 0; i < LENGTH(numbers); i++) {
        h5_create_table(writer, numbers[i].path, numbers[i].type, summary->rank_count, 0);
        h5_put_rows(writer, numbers[i].path, numbers[i].type, 0, summary->rank_count,
                    (const char *)summary->ranks + numbers[i].offset, sizeof(RankReport));
    }
    for (size_t i = 0; i < LENGTH(texts); i++) {
        Names strings = {0};
        for (size_t rank = 0; rank < summary->rank_count; rank++)
            (void)names_add(&strings, writer->failure, "%s",
                            (const char *)&summary->ranks[rank] + texts[i].offset);
        h5_put_strings(writer, texts[i].path, &strings);
        names_free(&strings);
    }
}

static void put_summary(H5Writer *writer, const Summary *summary) {
    h5_put_count(writer, "summary", "inserted", summary->inserted);
    h5_put_count(writer, "summary", "deleted", summary->deleted);
    h5_put_count(writer, "summary", "moved", summary->moved);
    h5_put_count(writer, "summary", "skipped", summary->skipped);
    h5_put_reals(writer, "summary", "insert_seconds", &summary->insert_seconds, 1);
    h5_put_reals(writer, "summary", "delete_seconds", &summary->delete_seconds, 1);
    h5_put_reals(writer, "summary", "move_seconds", &summary->move_seconds, 1);
    h5_put_reals(writer, "summary", "io_seconds", &summary->io_seconds, 1);
    h5_put_reals(writer, "summary", "wait_seconds", &summary->wait_seconds, 1);
    h5_put_reals(writer, "summary", "setup_seconds", &summary->setup_seconds, 1);
    h5_put_reals(writer, "summary", "reserve_seconds", &summary->reserve_seconds, 1);
    h5_put_reals(writer, "summary", "send_seconds", &summary->send_seconds, 1);
    h5_put_reals(writer, "summary", "output_seconds", &summary->output_seconds, 1);
    h5_put_reals(writer, "summary", "wall_seconds", &summary->wall_seconds, 1);
    if (summary->ranks)
        put_ranks(writer, summary);
}

/* Sends the records of an unfinished run to NAME.failed or NAME.stopped, and writes that name to
 * `aside`. A name that holds anything but such records gets a number. */
static void set_aside(Results *results, const char *status, char *aside, size_t size) {
    OutputFile *output = &results->writer.output;
    OutputRules rules = {results->rules.inputs, false};
    for (unsigned number = 1; number < 1000; number++) {
        char suffix[40];
        Failure taken = {0};
        format_text(suffix, sizeof suffix, number > 1 ? ".%s.%u" : ".%s", status, number);
        format_text(aside, size, "%s%s", output->final, suffix);
        if (check_replaceable(aside, FORMAT, "", rules, &taken) &&
            !has_stored_attribute(aside, "status", "done")) {
            (void)output_divert(output, suffix, &results->failure);
            return;
        }
    }
    (void)fail_write(aside, "no name beside the finished results is free", &results->failure);
}

bool results_close(Results *results, const Summary *summary, Failure *failure) {
    H5Writer *writer = &results->writer;
    if (!writer->file)
        return true;
    flush(results);
    put_summary(writer, summary);
    const char *status = !failure->status                    ? "done"
                         : failure->status == STATUS_STOPPED ? "stopped"
                                                             : "failed";
    h5_put_text(writer, "/", "status", status);
    if (failure->status)
        h5_put_text(writer, "/", "message", failure->message);
    /* A run that failed before its first record must not replace an older file. */
    if (failure->status && !results->records_written)
        failure_set(&results->failure, failure->status, "%s", failure->message);
    char aside[PATH_MAX + 40] = "";
    if (failure->status && has_stored_attribute(writer->output.final, "status", "done"))
        set_aside(results, status, aside, sizeof aside);
    if (h5_writer_close(writer) && *aside)
        failure_append(failure,
                       "; the finished results in %s are kept, and this run's records are in %s",
                       writer->output.name, aside);
    history_free(&results->pending);
    if (results->failure.status && failure->status == STATUS_STOPPED)
        failure->status = 0; /* a write error matters more */
    return pass_on(results, failure);
}
