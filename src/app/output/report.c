#include "output/report.h"

#include "output/csv.h"
#include "util/progress.h"

#include <inttypes.h>

static const char *const COUNT_NAMES[COUNTS_CONTACTS] = {"within", "formed", "broken"};

void print_json_pair(const nearpair_pair *pair) {
    char real[REAL_BYTES];
    if (pair)
        print(stdout, "\"distance\":%s,\"a\":%" PRIu64 ",\"b\":%" PRIu64,
              format_real(pair->distance, real), pair->a, pair->b);
    else
        print(stdout, "\"distance\":null,\"a\":null,\"b\":null");
}

static void end_json_record(const Report *report, const BatchRecord *record,
                            const nearpair_pair *pairs) {
    char real[REAL_BYTES];
    print_json_pair(record->found ? pairs : NULL);
    for (size_t i = 0; i < report->counts; i++)
        print(stdout, ",\"%s\":%" PRIu64, COUNT_NAMES[i], record_count(record, i));
    print(stdout, ",\"seconds\":%s%s", format_real(record->seconds, real),
          report->lists_pairs ? ",\"pairs\":[" : "");
    for (size_t i = 0; report->lists_pairs && i < record->found; i++) {
        print(stdout, i ? ",{" : "{");
        print_json_pair(&pairs[i]);
        print(stdout, "}");
    }
    print(stdout, report->lists_pairs ? "]}\n" : "}\n");
}

/* A row for each pair, or one with empty cells. */
static void print_csv_rows(Report *report, const char *header, const char *lead,
                           const BatchRecord *record, const nearpair_pair *pairs) {
    CsvRow row = {.stream = stdout};
    if (!report->begun) {
        csv_words(&row, header);
        csv_words(&row,
                  report->lists_pairs ? "distance,a,b,seconds,place" : "distance,a,b,seconds");
        for (size_t i = 0; i < report->counts; i++)
            csv_words(&row, COUNT_NAMES[i]);
        csv_end(&row);
    }
    for (size_t i = 0; i < max_size(record->found, 1); i++) {
        csv_words(&row, lead);
        if (record->found) {
            csv_real(&row, pairs[i].distance);
            csv_count(&row, pairs[i].a);
            csv_count(&row, pairs[i].b);
        } else {
            csv_words(&row, ",,");
        }
        csv_real(&row, record->seconds);
        if (report->lists_pairs)
            csv_count(&row, i);
        for (size_t k = 0; k < report->counts; k++)
            csv_count(&row, record_count(record, k));
        csv_end(&row);
    }
}

static void print_text_pairs(int indent, const BatchRecord *record, const nearpair_pair *pairs) {
    char real[REAL_BYTES];
    if (!record->found)
        print(stdout, "no pair\n");
    for (size_t i = 0; i < record->found; i++)
        print(stdout, "%*s%s between %" PRIu64 " and %" PRIu64 "\n", i ? indent : 0, "",
              format_real(pairs[i].distance, real), pairs[i].a, pairs[i].b);
}

static bool finish(Report *report, Failure *failure) {
    report->begun = true;
    return print_flush(stdout, "-", failure);
}

bool report_result(Report *report, size_t dim, uint64_t skipped, const BatchRecord *record,
                   const nearpair_pair *pairs, Failure *failure) {
    if (report->style == STYLE_JSON) {
        print(stdout,
              "{\"type\":\"result\",\"points\":%" PRIu64 ",\"dim\":%zu,\"skipped\":%" PRIu64 ",",
              record->points, dim, skipped);
        end_json_record(report, record, pairs);
    } else if (report->style == STYLE_CSV) {
        char lead[64];
        format_text(lead, sizeof lead, "%" PRIu64 ",%zu", record->points, dim);
        print_csv_rows(report, "points,dim", lead, record, pairs);
    } else {
        print(stdout, "%" PRIu64 " points in %zu-D, searched in %.3g s\nclosest: ", record->points,
              dim, record->seconds);
        print_text_pairs(9, record, pairs);
    }
    return finish(report, failure);
}

bool report_batch(Report *report, uint64_t batch, const BatchRecord *record,
                  const nearpair_pair *pairs, Failure *failure) {
    const char *op = op_name(record->op);
    if (report->style == STYLE_JSON) {
        print(stdout,
              "{\"type\":\"batch\",\"batch\":%" PRIu64 ",\"op\":\"%s\",\"size\":%" PRIu64
              ",\"points\":%" PRIu64 ",",
              batch, op, record->size, record->points);
        end_json_record(report, record, pairs);
    } else if (report->style == STYLE_CSV) {
        char lead[96];
        format_text(lead, sizeof lead, "%" PRIu64 ",%s,%" PRIu64 ",%" PRIu64, batch, op,
                    record->size, record->points);
        print_csv_rows(report, "batch,op,size,points", lead, record, pairs);
    } else {
        if (!report->begun) {
            print(stdout, "%7s %-6s %10s %11s %10s  ", "batch", "op", "size", "points", "seconds");
            for (size_t i = 0; i < report->counts; i++)
                print(stdout, "%12s  ", COUNT_NAMES[i]);
            print(stdout, "closest\n");
        }
        print(stdout, "%7" PRIu64 " %-6s %10" PRIu64 " %11" PRIu64 " %10.6f  ", batch, op,
              record->size, record->points, record->seconds);
        for (size_t i = 0; i < report->counts; i++)
            print(stdout, "%12" PRIu64 "  ", record_count(record, i));
        print_text_pairs(50 + 14 * (int)report->counts, record, pairs);
    }
    return finish(report, failure);
}

void print_json_real(const char *name, double value) {
    char real[REAL_BYTES];
    print(stdout, ",\"%s\":%s", name, format_real(value, real));
}

void print_json_ranks(const RankReport *ranks, size_t count) {
    print(stdout, ",\"ranks\":[");
    for (size_t rank = 0; rank < count; rank++) {
        const RankReport *report = &ranks[rank];
        print(stdout, "%s{\"rank\":%zu,\"host\":", rank ? "," : "", rank);
        print_json_string(stdout, report->host);
        print(stdout, ",\"threads\":%" PRIu64 ",\"mask\":\"%s\",\"isa\":\"%s\"", report->threads,
              report->mask, report->isa);
        print_json_real("compute_seconds", report->compute_seconds);
        print(stdout, ",\"points\":%" PRIu64 ",\"peak_rss_bytes\":%" PRIu64 "}", report->points,
              report->peak_rss_bytes);
    }
    print(stdout, "]");
}

static void print_json_summary(const Summary *summary) {
    print(stdout,
          "{\"type\":\"summary\",\"inserted\":%" PRIu64 ",\"deleted\":%" PRIu64
          ",\"moved\":%" PRIu64 ",\"skipped\":%" PRIu64 ",\"batches\":%" PRIu64,
          summary->inserted, summary->deleted, summary->moved, summary->skipped, summary->batches);
    print_json_real("insert_seconds", summary->insert_seconds);
    print_json_real("delete_seconds", summary->delete_seconds);
    print_json_real("move_seconds", summary->move_seconds);
    print_json_real("slowest_batch_seconds", summary->slowest_seconds);
    print_json_real("io_seconds", summary->io_seconds);
    print_json_real("wait_seconds", summary->wait_seconds);
    print_json_real("setup_seconds", summary->setup_seconds);
    print_json_real("reserve_seconds", summary->reserve_seconds);
    print_json_real("send_seconds", summary->send_seconds);
    print_json_real("output_seconds", summary->output_seconds);
    print_json_real("wall_seconds", summary->wall_seconds);
    print_json_ranks(summary->ranks, summary->rank_count);
    print(stdout, "}\n");
}

static void print_rate(const char *verb, uint64_t points, double seconds) {
    char rate[16];
    if (points)
        print(stdout, "%s %" PRIu64 " points in %.3g s: %s a second\n", verb, points, seconds,
              abbreviate((double)points / seconds, rate));
}

bool report_summary(Report *report, const Summary *summary, Failure *failure) {
    if (report->style == STYLE_JSON) {
        print_json_summary(summary);
    } else if (report->style == STYLE_TEXT) {
        print_rate("inserted", summary->inserted, summary->insert_seconds);
        print_rate("deleted", summary->deleted, summary->delete_seconds);
        print_rate("moved", summary->moved, summary->move_seconds);
        print(stdout, "slowest batch %.3g s, reading %.3g s, in all %.3g s\n",
              summary->slowest_seconds, summary->io_seconds, summary->wall_seconds);
        for (size_t rank = 0; rank < summary->rank_count; rank++) {
            const RankReport *own = &summary->ranks[rank];
            char peak[16];
            print(stdout, "rank %zu on %s: %" PRIu64 " thread%s, %.3g s of work, peak memory %sB\n",
                  rank, own->host, own->threads, own->threads == 1 ? "" : "s", own->compute_seconds,
                  abbreviate((double)own->peak_rss_bytes, peak));
        }
    }
    return finish(report, failure);
}
