#include "workload/updates.h"

#include "base/array.h"
#include "h5/field.h"

#include <inttypes.h>

enum { UPDATES_VERSION = 1, AT_ONCE = 1 << 15 };

typedef struct UpdateFields {
    hid_t file;
    Field op, count, id, points, labels;
} UpdateFields;

static bool open_field(Updates *updates, const char *name, int most_axes, Field *field,
                       Names *files, Failure *failure) {
    hid_t file = updates->fields->file;
    if (!field_describe(file, name, NULL, field) ||
        field->rank + (field->array_length > 0) > most_axes)
        return FAIL_INPUT(
            failure,
            "%s needs /%s, an array of numbers with %s; an updates file has /op, /count, "
            "/id and /points",
            updates->path, name, most_axes == 1 ? "one axis" : "a row for each point");
    return field_open(field, file, updates->path, files, failure);
}

static bool next_batch(Updates *updates, Op *op, uint64_t *count, Failure *failure) {
    UpdateFields *fields = updates->fields;
    uint64_t batch = updates->batches_read++;
    size_t block = min_size(AT_ONCE, updates->batches - batch);
    if (batch % AT_ONCE == 0 && !(field_fetch(&fields->op, 0, batch, block, NULL, failure) &&
                                  field_fetch(&fields->count, 0, batch, block, NULL, failure)))
        return false;
    uint64_t code;
    if (!field_id(&fields->op, 0, batch % AT_ONCE, &code) || code < OP_INSERT || code > OP_MOVE)
        return FAIL_INPUT(failure,
                          "%s, batch %" PRIu64 ": /op must be 1 (insert), 2 (delete) or 3 (move)",
                          updates->path, batch);
    *op = (Op)code;
    return (field_id(&fields->count, 0, batch % AT_ONCE, count) &&
            *count < UINT64_MAX / 2 - updates->ids) ||
           FAIL_INPUT(failure, "%s, batch %" PRIu64 ": /count must be a whole number from 0",
                      updates->path, batch);
}

static bool expect_rows(const Updates *updates, const Field *field, uint64_t rows,
                        const char *source, Failure *failure) {
    return field_rows(field) == rows ||
           FAIL_INPUT(failure, "%s: /%s has %" PRIu64 " rows, but must have %" PRIu64 ", %s",
                      updates->path, field->path, field_rows(field), rows, source);
}

static bool open_fields(Updates *updates, Names *files, Failure *failure) {
    UpdateFields *fields = updates->fields;
    if ((fields->file = h5_open_file(updates->path, failure)) < 0)
        return false;
    if (h5_number(fields->file, "", "format_version", UPDATES_VERSION) > UPDATES_VERSION)
        return FAIL_INPUT(failure, "%s is in a later format than this nearpair reads; upgrade it",
                          updates->path);
    if (!open_field(updates, "op", 1, &fields->op, files, failure) ||
        !open_field(updates, "count", 1, &fields->count, files, failure) ||
        !open_field(updates, "id", 1, &fields->id, files, failure) ||
        !expect_rows(updates, &fields->count, field_rows(&fields->op), "as /op has", failure))
        return false;
    updates->batches = field_rows(&fields->op);
    for (int64_t growth = 0; updates->batches_read < updates->batches;) {
        Op op;
        uint64_t count;
        if (!next_batch(updates, &op, &count, failure))
            return false;
        updates->ids += count;
        updates->points += op == OP_DELETE ? 0 : count;
        growth += op == OP_INSERT ? (int64_t)count : op == OP_DELETE ? -(int64_t)count : 0;
        if (growth > (int64_t)updates->largest_growth)
            updates->largest_growth = (uint64_t)growth;
    }
    updates->batches_read = 0;
    if (!expect_rows(updates, &fields->id, updates->ids, "the sum of /count", failure))
        return false;
    if (!updates->points && h5_kind(fields->file, "points") == H5I_BADID)
        return true;
    if (!open_field(updates, "points", 2, &fields->points, files, failure) ||
        !expect_rows(updates, &fields->points, updates->points,
                     "one for each id of the insert and move batches", failure))
        return false;
    if (updates->labels &&
        !(open_field(updates, updates->labels, 1, &fields->labels, files, failure) &&
          expect_rows(updates, &fields->labels, updates->points, "a label for each row of /points",
                      failure)))
        return false;
    updates->dim = updates->points ? field_width(&fields->points) + (updates->labels != NULL) : 0;
    return !updates->points || (updates->dim && updates->dim <= MAX_DIM) ||
           FAIL_INPUT(failure, "%s: /points has %zu columns; a point has 1 to %d", updates->path,
                      updates->dim, MAX_DIM);
}

bool updates_open(Updates *updates, const char *path, const char *labels, bool rounds, Names *files,
                  Failure *failure) {
    *updates = (Updates){.path = path, .labels = labels};
    if (!RESERVE(updates->fields, 1))
        return FAIL_MEMORY(failure);
    h5_enter(path);
    bool ok = names_add(files, failure, "%s", path) && open_fields(updates, files, failure);
    updates->fields->points.rounds |= rounds;
    h5_leave();
    return ok;
}

void updates_close(Updates *updates) {
    UpdateFields *fields = updates->fields;
    if (!fields)
        return;
    h5_enter(updates->path);
    field_close(&fields->op);
    field_close(&fields->count);
    field_close(&fields->id);
    field_close(&fields->points);
    field_close(&fields->labels);
    h5_close(fields->file);
    h5_leave();
    RELEASE(updates->fields);
}

bool updates_next_batch(Updates *updates, Op *op, uint64_t *count, Failure *failure) {
    h5_enter(updates->path);
    bool ok = next_batch(updates, op, count, failure);
    h5_leave();
    return ok;
}

static bool fetch(const Updates *updates, Field *field, uint64_t row, Rows *rows,
                  Failure *failure) {
    h5_enter(updates->path);
    bool ok = field_fetch(field, 0, row, rows->count, NULL, failure);
    h5_leave();
    rows->count = ok ? rows->count : 0;
    return ok;
}

bool updates_read_ids(void *job, Rows *rows, Failure *failure) {
    Updates *updates = job;
    rows->count = min_size(rows->count, updates->ids - updates->ids_read);
    if (!fetch(updates, &updates->fields->id, updates->ids_read, rows, failure))
        return false;
    for (size_t i = 0; i < rows->count; i++)
        if (!field_id(&updates->fields->id, 0, i, &rows->ids[i])) {
            rows->count = i;
            return FAIL_INPUT(failure,
                              "%s, /id, row %" PRIu64
                              ": an id must be a whole number from 0, and at most "
                              "2^53 if it is stored as a float",
                              updates->path, updates->ids_read + i);
        }
    updates->ids_read += rows->count;
    return true;
}

bool updates_read_points(void *job, Rows *rows, Failure *failure) {
    Updates *updates = job;
    rows->count = min_size(rows->count, updates->points - updates->points_read);
    if (!fetch(updates, &updates->fields->points, updates->points_read, rows, failure))
        return false;
    if (updates->labels &&
        !fetch(updates, &updates->fields->labels, updates->points_read, rows, failure))
        return false;
    for (size_t axis = 0; rows->count && axis < updates->dim; axis++) {
        bool is_label = updates->labels && axis + 1 == updates->dim;
        field_values(is_label ? &updates->fields->labels : &updates->fields->points,
                     is_label ? 0 : axis, rows->count, rows->points + axis, updates->dim);
    }
    for (size_t i = 0; (updates->fields->points.scalar.kind != 'f' || updates->labels) &&
                       i < rows->count * updates->dim;
         i++)
        if (has_bits(&rows->points[i], INEXACT_INTEGER)) {
            rows->count = i / updates->dim;
            return FAIL_INPUT(failure, "%s, /points, row %" PRIu64 " has " INEXACT_INTEGER_ADVICE,
                              updates->path, updates->points_read + rows->count);
        }
    updates->points_read += rows->count;
    return true;
}
