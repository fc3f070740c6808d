#include "input/source.h"

#include "base/array.h"

#include "input/columns.h"
#include "input/open.h"
#include "input/source_angles.h"
#include "input/source_rows.h"
#include "util/progress.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

/* Few enough that rows are still in the cache when they are checked. */
enum { ROWS_AT_ONCE = 1 << 16 };

static const char *present_name(const Source *source) {
    return input_name(source->inputs.items[source->input]);
}

static bool check_dim(Source *source, const Reader *reader, const char *name, Failure *failure) {
    if (!source->dim && reader->dim)
        source->dim = reader->dim + has_labels(&source->selector);
    return !reader->dim || reader->dim == source_axes(source) ||
           FAIL_INPUT(failure,
                      "%s has points of %zu dimensions, but what came before has %zu; make "
                      "them agree with --columns",
                      name, reader->dim, source_axes(source));
}

static void tell_of_frames(Source *source, const char *name, uint64_t frame) {
    if (!source->told_of_frames && !source->by_frame && source->selector.frame == UNKNOWN_COUNT)
        note("%s has several frames; this is frame %" PRIu64 ", and --frame chooses another", name,
             frame);
    source->told_of_frames = true;
}

/* Opens an input at the frame that the user means. */
static Reader *open_input(Source *source, const char *path, bool first, Failure *failure) {
    const char *name = input_name(path);
    Reader *reader = reader_open(path, &source->selector, failure);
    if (!reader)
        return NULL;
    bool named = source->selector.frame != UNKNOWN_COUNT && (first || !source->by_frame);
    uint64_t frame = reader->first_frame = named ? source->selector.frame : reader->first_frame;
    bool exists;
    bool ok = reader->seek_frame(reader, frame, &exists, failure);
    if (ok && !exists)
        ok = FAIL_INPUT(
            failure, "%s has no frame %" PRIu64 ": it has %" PRIu64 ", and --frame counts from 0",
            name, frame, reader->frames);
    if (ok && reader->frames > 1 && reader->frames != UNKNOWN_COUNT)
        tell_of_frames(source, name, frame);
    if (ok && check_dim(source, reader, name, failure) &&
        reader_resolve_angles(reader, &source->selector, name, failure))
        return reader;
    reader_free(reader);
    return NULL;
}

/* Only the whole of an input can show that. */
static void warn_of_radians(Source *source) {
    enum { TELLING_ROWS = 20 };
    if (source->radian_rows >= TELLING_ROWS && source->radian_rows != UNKNOWN_COUNT)
        warn("%s: its angles would fit radians, but are read as degrees; %s rad or deg says which "
             "they are",
             present_name(source),
             source->selector.is_second_set ? "--against-angle-unit" : "--angle-unit");
    source->radian_rows = 0;
}

static bool enter_input(Source *source, size_t input, Failure *failure) {
    warn_of_radians(source);
    uint64_t residues = source->reader && !source->by_frame ? source->reader->residues : 0;
    reader_free(source->reader);
    source->input = input;
    source->reader = source->waiting[input];
    source->waiting[input] = NULL;
    if (!source->reader &&
        !(source->reader = open_input(source, source->inputs.items[input], input == 0, failure)))
        return false;
    source->reader->residues = residues;
    source->frame = source->reader->first_frame;
    source->row_in_input = 0;
    return source_columns_bind(&source->columns, source->reader, present_name(source), failure);
}

static bool is_in_order(const Reader *reader) {
    for (size_t axis = 1; axis < reader->dim; axis++)
        if (reader->axes[axis] < reader->axes[axis - 1])
            return false;
    return true;
}

void warn_of_other_unit(const Selector *selector, const Reader *first, const Reader *second,
                        size_t axis, const char *first_name, const char *second_name) {
    if (!selector->sphere && !(selector->in_degrees && first->angles[axis].role) &&
        units_differ(first->units[axis], second->units[axis]))
        warn("coordinate %zu is in %s in %s, but in %s in %s, and neither is converted", axis,
             first->units[axis], first_name, second->units[axis], second_name);
}

/* Coordinates are joined in order, so where both inputs name them the names must agree. */
static bool check_names(const Source *source, const Reader *reader, const char *path,
                        Failure *failure) {
    const Reader *first = source->waiting[0];
    const char *names[] = {input_name(path), input_name(source->inputs.items[0])};
    if (!first->columns.count != !reader->columns.count && !source->selector.columns &&
        !(is_in_order(first) && is_in_order(reader)))
        warn("only one of %s and %s names its columns, and has them in another order than x, y, z; "
             "--columns with numbers joins them by place",
             names[0], names[1]);
    for (size_t axis = 0; axis < min_size(first->dim, reader->dim); axis++) {
        const char *own = reader_axis_name(reader, axis);
        const char *other = reader_axis_name(first, axis);
        warn_of_other_unit(&source->selector, first, reader, axis, names[1], names[0]);
        if (!*own || !*other || is_same_axis(own, other))
            continue;
        if (source->selector.columns) {
            warn("coordinate %zu is \"%s\" in %s, but \"%s\" in %s", axis, own, names[0], other,
                 names[1]);
            break;
        }
        if (names_find(&first->columns, own) != SIZE_MAX)
            return FAIL_INPUT(failure,
                              "%s has the column \"%s\" in another place than %s has; name the "
                              "coordinates with --columns",
                              names[0], own, names[1]);
        return FAIL_INPUT(failure,
                          "the headers disagree: coordinate %zu is \"%s\" in %s, but \"%s\" in %s; "
                          "to join them by place, give --columns as numbers",
                          axis, own, names[0], other, names[1]);
    }
    return true;
}

static bool normalise_input(Source *source, const char *path, uint64_t *snapshots,
                            Failure *failure) {
    size_t input = source->inputs.count;
    Reader *reader = open_input(source, path, input == 0, failure);
    if (!reader)
        return false;
    bool repeated = false;
    for (size_t i = 0; i < input; i++) {
        repeated |= reader->snapshot && reader->snapshot == snapshots[i];
        if (!reader->snapshot && !source->by_frame && strcmp(path, source->inputs.items[i]) == 0)
            warn("%s is named twice, so each of its points has a duplicate", input_name(path));
    }
    bool ok = (!input || check_names(source, reader, path, failure)) &&
              source_columns_bind(&source->columns, reader, input_name(path), failure) &&
              (reader->files.count || names_add(&source->files, failure, "%s", path));
    for (size_t i = 0; ok && !repeated && i < reader->files.count; i++)
        ok = names_add(&source->files, failure, "%s", reader->files.items[i]);
    if (ok && !repeated) {
        snapshots[input] = reader->snapshot;
        if (input && !source->by_frame && !reader->no_box &&
            !box_equals(&reader->box, &source->waiting[0]->box))
            source->odd_box = input;
        if (!(source->by_frame && input) &&
            __builtin_add_overflow(source->rows, reader->rows, &source->rows))
            source->rows = UNKNOWN_COUNT;
        ok = names_add(&source->inputs, failure, "%s", path);
    }
    if (ok && !repeated && (input == 0 || !is_rereadable(path)))
        source->waiting[input] = reader;
    else
        reader_free(reader);
    return ok;
}

bool source_open(Source *source, const Names *paths, const Selector *selector, bool by_frame,
                 Failure *failure) {
    *source = (Source){.selector = *selector, .by_frame = by_frame};
    uint64_t *snapshots = NULL;
    bool ok = (RESERVE(snapshots, paths->count) && RESERVE(source->waiting, paths->count)) ||
              FAIL_MEMORY(failure);
    if (ok && selector->labels && !selector->label_table) {
        ok = RESERVE(source->own_labels, 1) || FAIL_MEMORY(failure);
        source->selector.label_table = source->own_labels;
    }
    ok = ok && source_columns_open(&source->columns, &source->selector, failure);
    for (size_t i = 0; ok && i < paths->count; i++)
        ok = normalise_input(source, paths->items[i], snapshots, failure);
    array_free(snapshots);
    for (size_t axis = 0; ok && axis < source->waiting[0]->dim; axis++)
        ok = names_add(&source->axis_names, failure, "%s",
                       reader_axis_name(source->waiting[0], axis));
    if (!ok ||
        (selector->topology && !names_add(&source->files, failure, "%s", selector->topology)))
        return false;
    if (!source->dim) /* an empty table has no dimension of its own */
        source->dim = (selector->sphere ? 2U : 1U) + has_labels(selector);
    if (selector->where)
        source->rows = UNKNOWN_COUNT;
    if (source->rows != UNKNOWN_COUNT)
        source->rows = min_size(source->rows, selector->limit);
    space_init(&source->space, source->dim, 2, NULL, isa_best());
    return enter_input(source, 0, failure);
}

void source_close(Source *source) {
    warn_of_radians(source);
    if (source->skipped)
        note("left out %" PRIu64 " rows with missing or non-finite values", source->skipped);
    reader_free(source->reader);
    for (size_t i = 0; i < source->inputs.count; i++)
        reader_free(source->waiting[i]);
    array_free(source->waiting);
    source_columns_close(&source->columns);
    for (size_t i = 0; i < QUANTITIES; i++)
        array_free(source->quantities[i]);
    array_free(source->kept);
    if (source->own_labels)
        label_table_free(source->own_labels);
    array_free(source->own_labels);
    names_free(&source->files);
    names_free(&source->inputs);
    names_free(&source->axis_names);
    *source = (Source){0};
}

static void tell_of_choice(Source *source) {
    const Selector *selector = &source->selector;
    if (!selector->where || source->told_of_choice)
        return;
    source->told_of_choice = true;
    char text[600];
    (source->chosen ? note : warn)(
        "%s '%s' chose %" PRIu64 " of the %" PRIu64 " rows of %s%s",
        selector->is_second_set ? "--against-where" : "--where",
        names_join(selector->where, "' and '", text, sizeof text), source->chosen, source->row,
        source->inputs.count > 1 && !source->by_frame ? "the inputs" : present_name(source),
        source->by_frame ? " in its first frame" : "");
}

/* The rows' quantities are stored from place `first` on. */
static bool read_rows(Source *source, Rows *rows, size_t first, Failure *failure) {
    size_t wanted = rows->count;
    for (rows->count = 0; rows->count < wanted && source->row < source->selector.limit;) {
        size_t room = min_size(wanted - rows->count, source->selector.limit - source->row);
        Rows part = {min_size(room, ROWS_AT_ONCE), rows->points + rows->count * source->dim,
                     rows->ids + rows->count};
        if (!source->reader->read(source->reader, &part, failure))
            return false;
        size_t count = part.count;
        if (!count) {
            if (!topology_check_count(&source->columns.topology, present_name(source),
                                      source->row_in_input, true, failure))
                return false;
            if (source->reader->frame_follows)
                tell_of_frames(source, present_name(source), source->frame);
            if (source->by_frame || source->input + 1 == source->inputs.count)
                break;
            if (!enter_input(source, source->input + 1, failure))
                return false;
            continue;
        }
        if (source->selector.sphere && source->radian_rows != UNKNOWN_COUNT)
            source->radian_rows = could_be_radians(source->reader, &part)
                                      ? source->radian_rows + count
                                      : UNKNOWN_COUNT;
        if (source->selector.sphere || source->selector.in_degrees)
            convert_angles(source->reader, &part);
        bool ok = source_take_rows(source, &part, first + rows->count, failure);
        rows->count += part.count;
        if (!ok)
            return false;
        source->row += count;
        source->row_in_input += count;
    }
    if (rows->count < wanted)
        tell_of_choice(source);
    return true;
}

bool source_read(Source *source, Rows *rows, Failure *failure) {
    return read_rows(source, rows, 0, failure);
}

bool source_next_frame(Source *source, bool *exists, Failure *failure) {
    source->row = source->row_in_input = 0;
    if (!source->reader->seek_frame(source->reader, ++source->frame, exists, failure))
        return false;
    if (*exists)
        return check_dim(source, source->reader, present_name(source), failure);
    *exists = source->input + 1 < source->inputs.count;
    return !*exists || enter_input(source, source->input + 1, failure);
}

/* Memory grows with what is really read, not with what a header claims. */
bool source_read_all(Source *source, Rows *rows, Failure *failure) {
    Progress progress = progress_start("reading", source->rows);
    *rows = (Rows){0};
    uint64_t *ids = NULL;
    bool ok = RESERVE(ids, ROWS_AT_ONCE) || FAIL_MEMORY(failure);
    for (Rows part = {.count = ROWS_AT_ONCE}; ok && part.count == ROWS_AT_ONCE;) {
        ok = RESERVE(rows->points, (rows->count + ROWS_AT_ONCE) * source->dim) ||
             FAIL_MEMORY(failure);
        if (!ok)
            break;
        part = (Rows){ROWS_AT_ONCE, rows->points + rows->count * source->dim, ids};
        ok = read_rows(source, &part, rows->count, failure);
        if (ok && (source->selector.ids || source->row != rows->count + part.count)) {
            bool numbered = rows->ids;
            ok = RESERVE(rows->ids, rows->count + part.count) || FAIL_MEMORY(failure);
            for (size_t i = numbered ? rows->count : 0; ok && i < rows->count + part.count; i++)
                rows->ids[i] = i < rows->count ? i : ids[i - rows->count];
        }
        rows->count += part.count;
        progress_update(&progress, rows->count);
    }
    progress_clear(&progress);
    array_free(ids);
    return ok;
}

void source_warn_of_space(const Source *source, bool periodic) {
    const Reader *reader = source->reader;
    const char *name = present_name(source);
    if (source->selector.sphere)
        return;
    warn_of_flat_angles(reader, &source->selector, name);
    for (size_t axis = 1; axis < reader->dim; axis++)
        if (units_differ(reader->units[0], reader->units[axis])) {
            warn("%s: coordinate 0 is in %s and coordinate %zu in %s, and neither is converted",
                 name, reader->units[0], axis, reader->units[axis]);
            break;
        }
    if (!periodic && !reader->no_box && box_is_periodic(&reader->box))
        note("%s has a %sbox, which is not used; --periodic header measures across its walls, and "
             "--periodic 0 says that they are open",
             name, reader->box.is_skewed ? "triclinic " : "");
}

void source_warn_of_lengths(const Source *source, const Box *given) {
    const Reader *reader = source->reader;
    if (!reader->no_box && reader->box.is_skewed && !given->is_skewed && box_is_periodic(given))
        warn("%s has a triclinic box, and --periodic lengths describe another one, so distances "
             "across its walls will be wrong; --periodic header takes the file's",
             present_name(source));
}

bool source_box(const Source *source, Box *box, Failure *failure) {
    const Reader *reader = source->reader;
    if (reader->no_box)
        return FAIL_INPUT(failure,
                          "%s: --periodic header cannot be used, because %s; leave it out, or if "
                          "the points are periodic, give the true lengths with --periodic LX,LY,LZ",
                          present_name(source), reader->no_box);
    if (source->odd_box)
        return FAIL_INPUT(
            failure,
            "%s and %s have different boxes; give the one that is meant with --periodic LX,LY,LZ",
            input_name(source->inputs.items[0]), input_name(source->inputs.items[source->odd_box]));
    *box = reader->box;
    return true;
}
