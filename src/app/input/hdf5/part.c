#include "input/hdf5/part.h"

#include "base/array.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { BLOCK_BYTES = 2 << 20 };

static bool agrees(const Part *part, const Field *field, const Field *first, Failure *failure) {
    return (field_rows(field) == field_rows(first) &&
            (field->frame_axis == NO_AXIS || first->frame_axis == NO_AXIS ||
             field_frames(field) == field_frames(first))) ||
           FAIL_INPUT(failure,
                      "%s: /%s has %" PRIu64 " rows in %" PRIu64 " frames, but /%s has %" PRIu64
                      " in %" PRIu64 "; choose datasets of one size",
                      part->file_name, field->path, field_rows(field), field_frames(field),
                      first->path, field_rows(first), field_frames(first));
}

bool part_open_field(Part *part, Field *field, Names *sources, Failure *failure) {
    part->frames = field->frame_axis == NO_AXIS ? part->frames : field_frames(field);
    return agrees(part, field, &part->layout.fields[part->field_of[0]], failure) &&
           field_open(field, part->file, part->file_name, sources, failure);
}

bool describe_beside(const Part *part, const char *name, Field *field) {
    char paths[2][H5_PATH];
    char series[H5_PATH];
    h5_join(paths[0], part->layout.group, name);
    h5_join(paths[1], "", name + strspn(name, "/"));
    for (size_t i = 0; i < LENGTH(paths); i++)
        if (describe_column(part->file, paths[i], part->transpose, field) ||
            describe_column(part->file, h5_join(series, paths[i], "value"), false, field))
            return true;
    return false;
}

static bool keep_descriptions(Part *part, Failure *failure) {
    const Layout *layout = &part->layout;
    if (!RESERVE(part->described, layout->count * (layout->offsets ? 2 : 1)))
        return FAIL_MEMORY(failure);
    memcpy(part->described, layout->fields, layout->count * sizeof(Field));
    if (layout->offsets)
        memcpy(part->described + layout->count, layout->offsets, layout->count * sizeof(Field));
    return true;
}

static bool choose(Part *part, const Selector *selector, Failure *failure) {
    const Layout *layout = &part->layout;
    char where[2 * H5_PATH];
    format_text(where, sizeof where, "%s, /%s", part->file_name, part->path);
    ColumnOffer offer = {.where = where,
                         .count = layout_width(layout),
                         .names = &layout->names,
                         .unfit = layout->unfit,
                         .unrelated = layout->unrelated,
                         .is_listed = layout->is_listed};
    const char *ids = selector->ids;
    part->has_ids = ids;
    if (ids && find_column(&offer, ids) == NO_COLUMN) {
        if (!describe_beside(part, ids, &part->ids))
            return FAIL_INPUT(failure, "%s has no column or dataset \"%s\" for --ids", where, ids);
        ids = NULL;
    }
    if (!selector->columns && layout->count == 1 && offer.count > MAX_DIM &&
        field_rows(layout->fields) <= MAX_DIM)
        return FAIL_INPUT(
            failure,
            "%s has %zu columns, and a point can have %d; if each column is a point, %s "
            "--transpose",
            where, offer.count, MAX_DIM, selector->transpose ? "leave out" : "add");
    Selector among_columns = *selector;
    among_columns.ids = ids;
    if (!choose_columns(&offer, &among_columns, &part->columns, failure))
        return false;
    if (ids)
        part->ids = layout->fields[layout_field_of(layout, part->columns.ids, &part->ids_within)];
    for (size_t axis = 0; axis <= part->columns.count; axis++) {
        size_t column = axis < part->columns.count ? part->columns.index[axis] : part->columns.ids;
        size_t within;
        const char *problem =
            column == NO_COLUMN ? NULL
                                : layout->fields[layout_field_of(layout, column, &within)].problem;
        if (problem)
            return FAIL_INPUT(failure, "%s: the column \"%s\" %s", where,
                              layout->names.items[column], problem);
    }
    part->ids.first = part->ids_within;
    part->ids.span = 1;
    return !part->ids.is_constant ||
           FAIL_INPUT(failure, "%s: \"%s\" is a constant, not ids", where, ids);
}

static void include_column(Field *field, size_t column) {
    size_t end = field->span ? max_size(field->first + field->span, column + 1) : column + 1;
    field->first = field->span ? min_size(field->first, column) : column;
    field->span = end - field->first;
}

/* The field that holds the mask of an axis, or NULL. */
static Field *mask_field(const Part *part, size_t axis, size_t *within) {
    size_t column = part->columns.mask[axis];
    return column == NO_COLUMN
               ? NULL
               : &part->layout.fields[layout_field_of(&part->layout, column, within)];
}

/* No convention ties such a dataset to the points, so it is only pointed out. */
static void warn_of_loose_mask(const Part *part) {
    const Field *points = &part->layout.fields[part->field_of[0]];
    char paths[3][H5_PATH];
    h5_join(paths[0], part->layout.group, "mask");
    format_text(paths[1], H5_PATH, "%s_mask", points->path);
    format_text(paths[2], H5_PATH, "%s.mask", points->path);
    for (size_t i = 0; part->columns.mask[0] == NO_COLUMN && i < LENGTH(paths); i++) {
        Field mask;
        if (field_describe(part->file, paths[i], NULL, &mask) && !mask.is_float &&
            mask.dims[0] == points->dims[0] && strcmp(mask.path, points->path) != 0)
            warn("%s: /%s looks like a mask of /%s, and is not applied; store masked values as "
                 "NaN, and add --skip-invalid",
                 part->file_name, paths[i], points->path);
    }
}

bool part_open(Part *part, hid_t file, const char *file_name, const char *path,
               const Selector *selector, Names *sources, Failure *failure) {
    *part =
        (Part){.file = file, .file_name = file_name, .frames = 1, .transpose = selector->transpose};
    format_text(part->path, sizeof part->path, "%s", path);
    Layout *layout = &part->layout;
    if (!layout_read(file, file_name, path, selector->transpose, layout, failure) ||
        !choose(part, selector, failure) || !keep_descriptions(part, failure))
        return false;
    for (size_t axis = 0; axis < part->columns.count; axis++) {
        part->field_of[axis] =
            layout_field_of(layout, part->columns.index[axis], &part->within[axis]);
        include_column(&layout->fields[part->field_of[axis]], part->within[axis]);
        layout->fields[part->field_of[axis]].rounds = selector->round_integers;
    }
    part->rows = field_rows(&layout->fields[part->field_of[0]]);
    for (size_t axis = 0; axis < part->columns.count; axis++) {
        Field *offset = layout->offsets ? &layout->offsets[part->field_of[axis]] : NULL;
        if (!part_open_field(part, &layout->fields[part->field_of[axis]], sources, failure) ||
            (offset && !offset->is_constant && !part_open_field(part, offset, sources, failure)))
            return false;
        size_t within;
        Field *mask = mask_field(part, axis, &within);
        if (mask && !part_open_field(part, mask, sources, failure))
            return false;
    }
    warn_of_loose_mask(part);
    if (h5_kind(file, "h5md") == H5I_GROUP && describe_beside(part, "id", &part->slots) &&
        field_rows(&part->slots) == part->rows &&
        (part->slots.frame_axis == NO_AXIS || field_frames(&part->slots) == part->frames)) {
        if (!part_open_field(part, &part->slots, sources, failure))
            return false;
        part->has_slots = field_own_fill(&part->slots, &part->vacant);
        part->slots.reader.storage.has_gaps &= !part->has_slots;
    }
    return !part->has_ids || part_open_field(part, &part->ids, sources, failure);
}

void part_close(Part *part) {
    layout_free(&part->layout);
    array_free(part->described);
    field_close(&part->ids);
    field_close(&part->slots);
    array_free(part->scratch);
    *part = (Part){0};
}

static bool is_whole_field(const Part *part) {
    const Field *field = &part->layout.fields[part->field_of[0]];
    bool whole =
        !part->layout.offsets && field_is_plain(field) && field_width(field) == part->columns.count;
    for (size_t axis = 0; whole && axis < part->columns.count; axis++)
        whole = part->field_of[axis] == part->field_of[0] &&
                part->columns.mask[axis] == NO_COLUMN && part->within[axis] == axis;
    return whole;
}

static bool apply_mask(Part *part, size_t axis, uint64_t frame, uint64_t row, Rows *rows,
                       Failure *failure) {
    size_t within;
    Field *mask = mask_field(part, axis, &within);
    if (!mask)
        return true;
    if (!field_fetch(mask, frame, row, rows->count, NULL, failure))
        return false;
    field_values(mask, within, rows->count, part->scratch, 1);
    for (size_t i = 0; i < rows->count; i++)
        if (part->scratch[i] != 0)
            rows->points[i * part->columns.count + axis] = NAN;
    return true;
}

static bool read_axis(Part *part, size_t axis, uint64_t frame, uint64_t row, Rows *rows,
                      Failure *failure) {
    size_t dim = part->columns.count;
    Field *field = &part->layout.fields[part->field_of[axis]];
    bool fetched = axis && part->field_of[axis] == part->field_of[axis - 1];
    if (!fetched && !field_fetch(field, frame, row, rows->count, NULL, failure))
        return false;
    field_values(field, part->within[axis], rows->count, rows->points + axis, dim);
    if (!apply_mask(part, axis, frame, row, rows, failure))
        return false;
    if (!part->layout.offsets)
        return true;
    Field *offset = &part->layout.offsets[part->field_of[axis]];
    if (!field_fetch(offset, frame, row, rows->count, NULL, failure))
        return false;
    field_values(offset, 0, rows->count, part->scratch, 1);
    for (size_t i = 0; i < rows->count; i++)
        rows->points[i * dim + axis] += part->scratch[i];
    return true;
}

static bool read_ids(Part *part, uint64_t frame, uint64_t row, Rows *rows, Failure *failure) {
    if (part->has_slots) {
        if (!field_fetch(&part->slots, frame, row, rows->count, NULL, failure))
            return false;
        field_values(&part->slots, 0, rows->count, part->scratch, 1);
        for (size_t i = 0; i < rows->count; i++)
            if (part->scratch[i] == part->vacant)
                memcpy(rows->points + i * part->columns.count, &(uint64_t){VACANT_ROW},
                       sizeof(double));
    }
    if (!part->has_ids)
        return true;
    if (!field_fetch(&part->ids, frame, row, rows->count, NULL, failure))
        return false;
    for (size_t i = 0; i < rows->count; i++)
        if (!field_id(&part->ids, part->ids_within, i, &rows->ids[i]) &&
            !(part->has_slots && part->scratch[i] == part->vacant))
            return FAIL_INPUT(failure,
                              "%s, /%s, row %" PRIu64 ": an id must be a whole number from 0",
                              part->file_name, part->ids.path, row + i);
    return true;
}

/* HDF5 does not record which part of allocated storage was written. Two rows that were not are a
 * pair at distance 0, which would be the answer. */
static void watch_for_unwritten(Part *part, uint64_t row, const Rows *rows) {
    size_t dim = part->columns.count;
    const Field *fields = part->layout.fields;
    double first = fields[part->field_of[0]].unwritten;
    part->unwritten_rows = row ? part->unwritten_rows : 0;
    for (size_t i = 0; part->unwritten_rows < 2 && i < rows->count; i++) {
        const double *point = rows->points + i * dim;
        if (*point != first)
            continue;
        size_t axis = 1;
        while (axis < dim && point[axis] == fields[part->field_of[axis]].unwritten)
            axis++;
        if (axis == dim && !part->unwritten_rows++)
            part->first_unwritten = row + i;
        else if (axis == dim)
            warn("%s, /%s: rows %" PRIu64 " and %" PRIu64
                 " hold only the fill value %g, as rows that were never written do, and so are a "
                 "pair at distance 0; if the file is incomplete, write it again or use --limit",
                 part->file_name, part->path, part->first_unwritten, row + i, first);
    }
}

bool part_read(Part *part, uint64_t frame, uint64_t row, Rows *rows, Failure *failure) {
    size_t widest = 1;
    for (size_t axis = 0; axis < part->columns.count; axis++)
        widest = max_size(widest, part->layout.fields[part->field_of[axis]].span);
    widest = max_size(widest, part->widest_text / sizeof(double));
    rows->count = min_size(min_size(rows->count, part->rows - row),
                           BLOCK_BYTES / sizeof(double) / widest + 1);
    if (!RESERVE(part->scratch, rows->count))
        return FAIL_MEMORY(failure);
    bool whole = is_whole_field(part);
    if (whole && !field_fetch(&part->layout.fields[part->field_of[0]], frame, row, rows->count,
                              rows->points, failure))
        return false;
    for (size_t axis = 0; !whole && axis < part->columns.count; axis++)
        if (!read_axis(part, axis, frame, row, rows, failure))
            return false;
    if (!read_ids(part, frame, row, rows, failure))
        return false;
    watch_for_unwritten(part, row, rows);
    return true;
}
