#include "output/checkpoint.h"

#include "base/array.h"
#include "base/random.h"
#include "h5/field.h"
#include "h5/stored_text.h"
#include "output/results.h"
#include "util/digest.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { CHECKPOINT_VERSION = 1, ROWS_AT_ONCE = 1 << 16 };
static const char FORMAT[] = "nearpair-checkpoint";

typedef struct CheckpointFields {
    hid_t file;
    Field ids, points;
} CheckpointFields;

static uint64_t digest_history(const History *history) {
    uint64_t digest = 0;
    for (uint64_t i = 0; i < history->count; i++)
        digest += digest_points(offsetof(BatchRecord, within) / sizeof(double) + history->counts, 1,
                                &i, (const double *)&history->records[i]);
    for (uint64_t i = 0; i < history->pair_count; i++)
        digest += digest_points(sizeof(nearpair_pair) / sizeof(double), 1, &i,
                                (const double *)&history->pairs[i]);
    return digest;
}

static void put_digest(H5Writer *writer, const char *name, uint64_t digest) {
    char text[20];
    format_text(text, sizeof text, "%016" PRIx64, digest);
    h5_put_text(writer, "/", name, text);
}

bool checkpoint_begin(Checkpoint *checkpoint, OutputRules rules, const Header *settings,
                      const History *history, Failure *failure) {
    H5Writer *writer = &checkpoint->writer;
    checkpoint->digest = digest_history(history);
    h5_writer_open(writer, checkpoint->path, FORMAT, CHECKPOINT_VERSION, rules, failure);
    h5_put_header(writer, "settings", settings);
    put_digest(writer, "stream_digest", checkpoint->stream_digest);
    if (history->counts == COUNTS_CONTACTS)
        put_digest(writer, "contacts_digest", checkpoint->contacts_digest);
    create_history_tables(writer, history, true);
    put_history(writer, history, 0, 0, true);
    h5_create_table(writer, "id", CELL_COUNT, checkpoint->points, 0);
    h5_create_table(writer, "points", CELL_REAL, checkpoint->points, checkpoint->dim);
    return !failure->status;
}

bool checkpoint_add(Checkpoint *checkpoint, const Rows *rows, Failure *failure) {
    h5_put_rows(&checkpoint->writer, "id", CELL_COUNT, checkpoint->done, rows->count, rows->ids, 0);
    h5_put_rows(&checkpoint->writer, "points", CELL_REAL, checkpoint->done, rows->count,
                rows->points, 0);
    checkpoint->done += rows->count;
    checkpoint->digest += digest_points(checkpoint->dim, rows->count, rows->ids, rows->points);
    return !failure->status;
}

bool checkpoint_commit(Checkpoint *checkpoint, Failure *failure) {
    if (checkpoint->done != checkpoint->points)
        (void)FAIL_SYSTEM(
            failure, "%s: the ranks gave %" PRIu64 " of %" PRIu64 " points; please report this",
            checkpoint->path, checkpoint->done, checkpoint->points);
    put_digest(&checkpoint->writer, "digest", checkpoint->digest);
    return h5_writer_close(&checkpoint->writer);
}

static bool fail_damaged(const Checkpoint *checkpoint, Failure *failure) {
    return FAIL_INPUT(failure, "the checkpoint %s is damaged; remove it to start afresh",
                      checkpoint->path);
}

static bool check_settings(const Checkpoint *checkpoint, hid_t file, const Header *settings,
                           Failure *failure) {
    char stored[8192];
    if (strcmp(h5_string(file, "", "format", stored, sizeof stored), FORMAT) != 0)
        return FAIL_INPUT(failure, "%s is not a checkpoint; name another file with --checkpoint",
                          checkpoint->path);
    if (h5_number(file, "", "format_version", 0) > CHECKPOINT_VERSION)
        return FAIL_INPUT(failure, "%s was written by a later nearpair; resume it with that one",
                          checkpoint->path);
    for (size_t i = 0; i < settings->names.count; i++) {
        const char *name = settings->names.items[i];
        const char *value = settings->values.items[i];
        if (strncmp(h5_string(file, "settings", name, stored, sizeof stored), value,
                    sizeof stored - 1) != 0)
            return FAIL_INPUT(
                failure,
                "the checkpoint %s is of a run with another %s (\"%s\" then, \"%s\" now); "
                "give the same input and options, or remove it to start afresh",
                checkpoint->path, name, stored, value);
    }
    return true;
}

static bool open_table(Checkpoint *checkpoint, const char *path, Field *field, Failure *failure) {
    Names sources = {0};
    bool ok = (field_describe(checkpoint->fields->file, path, NULL, field) && field->rank <= 2)
                  ? field_open(field, checkpoint->fields->file, checkpoint->path, &sources, failure)
                  : fail_damaged(checkpoint, failure);
    names_free(&sources);
    return ok;
}

/* The first column of records, and of pairs, tells how many there are. */
static bool read_column(Checkpoint *checkpoint, const HistoryColumn *column, History *history,
                        Failure *failure) {
    Field field;
    bool ok = open_table(checkpoint, column->path, &field, failure);
    size_t *count = column->of_pairs ? &history->pair_count : &history->count;
    size_t stride = column->of_pairs ? sizeof(nearpair_pair) : sizeof(BatchRecord);
    if (!column->offset)
        *count = field_rows(&field);
    ok = ok &&
         ((field_rows(&field) == *count && field.rank == 1) || fail_damaged(checkpoint, failure));
    for (size_t done = 0; ok && done < *count; done += ROWS_AT_ONCE) {
        size_t rows = min_size(ROWS_AT_ONCE, *count - done);
        ok = field_fetch(&field, 0, done, rows, NULL, failure) &&
             ((column->of_pairs ? RESERVE(history->pairs, done + rows)
                                : RESERVE(history->records, done + rows)) ||
              FAIL_MEMORY(failure));
        for (size_t i = 0; ok && i < rows; i++) {
            char *cell = (column->of_pairs ? (char *)history->pairs : (char *)history->records) +
                         (done + i) * stride + column->offset;
            double value;
            if (column->type == CELL_COUNT) {
                (void)field_id(&field, 0, i, (uint64_t *)cell);
            } else {
                widen_values(field.scalar, field.buffer + i * field.row_stride, 0, 1, &value, 1);
                memcpy(cell, &value, sizeof value);
            }
        }
    }
    field_close(&field);
    return ok;
}

static bool read_head(Checkpoint *checkpoint, const Header *settings, History *history,
                      Failure *failure) {
    CheckpointFields *fields = checkpoint->fields;
    if ((fields->file = h5_open_file(checkpoint->path, failure)) < 0 ||
        !check_settings(checkpoint, fields->file, settings, failure))
        return false;
    for (const HistoryColumn *column = history_columns; column < history_columns_end(history);
         column++)
        if (!read_column(checkpoint, column, history, failure))
            return false;
    if (!open_table(checkpoint, "id", &fields->ids, failure) ||
        !open_table(checkpoint, "points", &fields->points, failure))
        return false;
    char text[20];
    checkpoint->stream_digest =
        strtoull(h5_string(fields->file, "", "stream_digest", text, sizeof text), NULL, 16);
    checkpoint->stored_digest =
        strtoull(h5_string(fields->file, "", "digest", text, sizeof text), NULL, 16);
    checkpoint->contacts_digest =
        strtoull(h5_string(fields->file, "", "contacts_digest", text, sizeof text), NULL, 16);
    checkpoint->digest = digest_history(history);
    checkpoint->points = field_rows(&fields->ids);
    uint64_t pairs = 0;
    for (size_t i = 0; i < history->count; i++)
        pairs += min_size(history->records[i].found, history->pair_count + 1);
    return (history->count && pairs == history->pair_count &&
            field_rows(&fields->points) == checkpoint->points &&
            field_width(&fields->points) == checkpoint->dim) ||
           fail_damaged(checkpoint, failure);
}

bool checkpoint_open(Checkpoint *checkpoint, const Header *settings, History *history,
                     Failure *failure) {
    if (!RESERVE(checkpoint->fields, 1))
        return FAIL_MEMORY(failure);
    h5_enter(checkpoint->path);
    bool ok = read_head(checkpoint, settings, history, failure);
    h5_leave();
    return ok;
}

bool checkpoint_read(Checkpoint *checkpoint, Rows *rows, Failure *failure) {
    CheckpointFields *fields = checkpoint->fields;
    rows->count = min_size(rows->count, checkpoint->points - checkpoint->done);
    h5_enter(checkpoint->path);
    bool ok = field_fetch(&fields->ids, 0, checkpoint->done, rows->count, NULL, failure) &&
              field_fetch(&fields->points, 0, checkpoint->done, rows->count, NULL, failure);
    h5_leave();
    if (!ok)
        return false;
    for (size_t i = 0; i < rows->count; i++)
        (void)field_id(&fields->ids, 0, i, &rows->ids[i]);
    for (size_t axis = 0; rows->count && axis < checkpoint->dim; axis++)
        field_values(&fields->points, axis, rows->count, rows->points + axis, checkpoint->dim);
    checkpoint->done += rows->count;
    checkpoint->digest += digest_points(checkpoint->dim, rows->count, rows->ids, rows->points);
    return checkpoint->done < checkpoint->points ||
           checkpoint->digest == checkpoint->stored_digest || fail_damaged(checkpoint, failure);
}

void checkpoint_close(Checkpoint *checkpoint) {
    if (!checkpoint->fields)
        return;
    h5_enter(checkpoint->path);
    field_close(&checkpoint->fields->ids);
    field_close(&checkpoint->fields->points);
    h5_close(checkpoint->fields->file);
    h5_leave();
    RELEASE(checkpoint->fields);
}

bool checkpoint_check_path(const char *path, OutputRules rules, Failure *failure) {
    return check_replaceable(path, FORMAT, "a checkpoint", rules, failure);
}
