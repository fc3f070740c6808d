#include "input/reread.h"

#include "base/array.h"
#include "input/hdf5/points.h"
#include "input/open.h"
#include "input/text/cells.h"
#include "input/values/asked.h"
#include "util/print.h"

enum { PIECE_ROWS = 1 << 14 };

bool visit_points(Source *source, const size_t *pending, Failure *failure) {
    Rows rows = {.count = PIECE_ROWS};
    bool ok = (RESERVE(rows.points, PIECE_ROWS * source->dim) && RESERVE(rows.ids, PIECE_ROWS)) ||
              FAIL_MEMORY(failure);
    while (ok && rows.count == PIECE_ROWS && (!pending || *pending))
        ok = source_read(source, &rows, failure);
    source->skipped = 0; /* the first reading has told of them */
    array_free(rows.points);
    array_free(rows.ids);
    return ok;
}

static bool count_point(void *job, Reader *reader, size_t index, uint64_t id, const double *values,
                        Failure *failure) {
    (void)reader, (void)index, (void)id, (void)values, (void)failure;
    ++*(uint64_t *)job;
    return true;
}

bool count_chosen_by_both(const Source *first, const Source *second, uint64_t *count,
                          Failure *failure) {
    const Names *const lists[] = {first->selector.where, second->selector.where};
    Names where = {0};
    bool ok = true;
    for (size_t set = 0; set < LENGTH(lists); set++)
        for (size_t i = 0; ok && lists[set] && i < lists[set]->count; i++)
            ok = names_add(&where, failure, "%s", lists[set]->items[i]);
    Selector selector = first->selector;
    selector.where = &where;
    Source source = {0};
    *count = 0;
    set_quiet(true);
    ok = ok && source_open(&source, &first->inputs, &selector, false, failure);
    source.visitor = (Visitor){count_point, count};
    ok = ok && visit_points(&source, NULL, failure);
    source_close(&source);
    set_quiet(false);
    names_free(&where);
    return ok;
}

/* The bytes of the letter at `text` if it is valid UTF-8 and no control character, else 0. */
static size_t printable_length(const unsigned char *text) {
    bool is_control = *text < ' ' || *text == 0x7f || (*text == 0xc2 && text[1] < 0xa0);
    return is_control ? 0 : (size_t)letter_length(text);
}

static void hide_controls(char *text) {
    for (size_t length; *text; text += max_size(length, 1))
        if (!(length = printable_length((const unsigned char *)text)))
            *text = is_space(*text) ? ' ' : '?';
}

typedef struct Describing {
    Described *points;
    size_t count, pending, dim;
} Describing;

static bool take_point(void *job, Reader *reader, size_t index, uint64_t id, const double *values,
                       Failure *failure) {
    Describing *describing = job;
    for (Described *point = describing->points; point < describing->points + describing->count;
         point++) {
        if (point->id != id || point->is_found)
            continue;
        point->is_found = true;
        describing->pending--;
        memcpy(point->point, values, describing->dim * sizeof *values);
        if (!reader_name_row(reader, index, point->name, sizeof point->name, failure))
            return false;
        hide_controls(point->name);
    }
    return true;
}

/* `column` is NULL, or one that the input must have too. */
static bool has_names(const Names *inputs, const Selector *selector, const char *column) {
    bool found = false;
    for (size_t i = 0; !found && i < inputs->count; i++) {
        Failure ignored = {0};
        Reader *reader = is_hdf5_input(inputs->items[i])
                             ? NULL
                             : reader_open(inputs->items[i], selector, &ignored);
        found = reader && reader->name_parts->prefix &&
                (!column || names_find(&reader->columns, column) != SIZE_MAX);
        reader_free(reader);
    }
    return found;
}

static void read_again(const Names *inputs, const Selector *selector, Described *points,
                       size_t count) {
    Source source;
    Failure ignored = {0};
    Describing describing = {.points = points, .count = count, .pending = count};
    for (size_t i = 0; i < count; i++)
        points[i].is_found = false;
    if (source_open(&source, inputs, selector, false, &ignored)) {
        describing.dim = selector->skims ? 0 : source.dim;
        source.visitor = (Visitor){take_point, &describing};
        (void)visit_points(&source, &describing.pending, &ignored);
    }
    source_close(&source);
}

void describe_points(const Names *inputs, const Selector *selector, bool needs_places,
                     Described *points, size_t count) {
    for (size_t i = 0; i < inputs->count; i++)
        count = is_rereadable(inputs->items[i]) ? count : 0;
    if (!count)
        return;
    Selector again = *selector;
    again.label_table = NULL;
    again.asks_names = true;
    again.skims = !selector->ids && !needs_places;
    set_quiet(true);
    bool is_named = has_names(inputs, &again, NULL);
    if (is_named || needs_places)
        read_again(inputs, &again, points, count);
    /* A topology of residues has its atoms in the order of the rows. */
    const Names topology = {(char **)&selector->topology, 1};
    again = DEFAULT_SELECTOR;
    again.asks_names = again.skims = true;
    if (!is_named && selector->topology && !selector->ids &&
        has_names(&topology, &again, "resname"))
        read_again(&topology, &again, points, count);
    set_quiet(false);
}
