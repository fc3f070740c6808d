#include "output/join.h"

#include "base/array.h"

#include <strings.h>

typedef struct Added {
    size_t from;      /* the own column */
    const Copy *copy; /* NULL for a separation */
    char name[320];
    Values values;
} Added;

void join_free(Join *join) {
    for (size_t i = 0; i < join->count - join->own; i++)
        values_free(&join->added[i].values);
    for (size_t i = 0; join->rows && i < join->own; i++)
        array_free(join->rows[i]);
    array_free(join->columns);
    array_free(join->added);
    array_free(join->rows);
    names_free(&join->stored);
    *join = (Join){0};
}

/* A CSV numbers the cells of a wide column after its name. */
static bool is_same_name(const char *name, const char *other, bool is_wide, bool in_any_case) {
    size_t length = strlen(other);
    if ((in_any_case ? strncasecmp : strncmp)(name, other, length) != 0)
        return false;
    const char *rest = name + length;
    return !*rest ||
           (is_wide && *rest == '_' && rest[1] && !rest[1 + strspn(rest + 1, "0123456789")]);
}

static bool is_taken(const Join *join, const char *name, JoinTarget target) {
    for (size_t i = 0; i < join->count; i++)
        if (is_same_name(name, join->columns[i].name, join->columns[i].width, target == JOIN_FITS))
            return true;
    return target == JOIN_HDF5 && names_find(&join->stored, name) < join->stored.count &&
           strcmp(join->stored.items[names_find(&join->stored, name)], name) == 0;
}

/* What an HDF5 table may have beside the columns at hand. */
static bool is_stored_name(const char *name) {
    static const char *const names[] = {".", "settings", "provenance", "groups", "linkage"};
    for (size_t i = 0; i < LENGTH(names); i++)
        if (strcmp(name, names[i]) == 0)
            return true;
    return false;
}

static void choose_name(const Join *join, Added *added, const char *prefix, JoinTarget target) {
    char wanted[280];
    char stem[280];
    format_text(wanted, sizeof wanted, "%s%s", prefix, added->copy->name);
    format_text(stem, sizeof stem, "%s", wanted);
    for (char *at = stem; *at; at++)
        if (target == JOIN_HDF5 ? *at == '/' : target == JOIN_FITS && (*at < ' ' || *at > '~'))
            *at = '_';
    stem[target == JOIN_FITS ? 56 : sizeof stem - 1] = 0;
    format_text(added->name, sizeof added->name, "%s", stem);
    bool is_reserved = target == JOIN_HDF5 && is_stored_name(stem);
    for (unsigned number = 1; (is_reserved && number == 1) || is_taken(join, added->name, target);
         number++)
        format_text(added->name, sizeof added->name, number > 1 ? "input_%s_%u" : "input_%s", stem,
                    number);
    if (strcmp(added->name, wanted) != 0)
        note("the table cannot have a further column \"%s\", so that one is named \"%s\"", wanted,
             added->name);
}

static void add_copy(Join *join, size_t from, const Copy *copy, JoinTarget target) {
    const Column *ids = &join->columns[from];
    Added *added = &join->added[join->count - join->own];
    *added = (Added){.from = from, .copy = copy};
    choose_name(join, added, ids->prefix, target);
    const Values *whole = &copy->values;
    Column column = {.name = added->name,
                     .type = whole->type,
                     .width = ids->width,
                     .unit = copy->unit,
                     .values = &added->values,
                     .longest = max_size(copy->longest, 1)};
    if (whole->type == CELL_STRING) {
        column.is_ragged =
            column.longest > 32 + 4 * whole->words[whole->count] / max_size(whole->count, 1);
    } else if (target != JOIN_CSV && whole->type != CELL_REAL &&
               (ids->has_gaps || !whole->is_whole)) {
        column.type = copy->fits_real ? CELL_REAL : CELL_STRING;
        column.longest = 20;
        if (!copy->fits_real)
            note("the column \"%s\" is stored as text, since it has empty cells, and integers that "
                 "float64 cannot hold",
                 added->name);
    }
    join->columns[join->count++] = column;
}

bool join_begin(Join *join, const Column *columns, JoinTarget target, Failure *failure) {
    Names stored = join->stored;
    bool ok = true;
    for (size_t i = 0; ok && i < join->count; i++)
        ok = names_add(&stored, failure, "%s", join->columns[i].name);
    join->stored = (Names){0};
    join_free(join);
    join->stored = stored;
    if (!ok)
        return false;
    size_t own = 0;
    size_t more = 0;
    for (; columns[own].name; own++)
        more += (columns[own].arc_unit != NULL) +
                (columns[own].copies ? columns[own].copies->count : 0);
    if (!RESERVE(join->columns, own + more + 1) || !RESERVE(join->added, more) ||
        !RESERVE(join->rows, own))
        return FAIL_MEMORY(failure);
    memcpy(join->columns, columns, own * sizeof *columns);
    join->own = join->count = own;
    for (size_t from = 0; from < own; from++)
        if (columns[from].arc_unit) {
            join->added[join->count - own].from = from;
            join->columns[join->count++] = (Column){.name = "separation",
                                                    .type = CELL_REAL,
                                                    .width = columns[from].width,
                                                    .unit = columns[from].arc_unit};
        }
    for (size_t from = 0; from < own; from++)
        for (size_t i = 0; columns[from].copies && i < columns[from].copies->count; i++) {
            const Copy *copy = &columns[from].copies->columns[i];
            if (!(copy->is_id && !*columns[from].prefix &&
                  strcasecmp(copy->name, columns[from].name) == 0))
                add_copy(join, from, copy, target);
        }
    return true;
}

typedef struct Slice {
    Join *join;
    size_t count;
    uint64_t rows_before;
    bool has_failed;
} Slice;

static void find_rows(void *job, size_t begin, size_t end) {
    const Slice *slice = job;
    for (size_t from = 0; from < slice->join->own; from++) {
        const Column *column = &slice->join->columns[from];
        if (!column->copies || !column->copies->count)
            continue;
        size_t across = cells_across(column);
        uint64_t *rows = slice->join->rows[from];
        for (size_t row = begin; row < end; row++)
            for (size_t k = 0; k < across; k++)
                rows[row * across + k] = cell_at(column, row, k, slice->rows_before);
        copies_find_rows(column->copies, rows + begin * across, (end - begin) * across);
    }
}

static bool fill_added(const Slice *slice, Added *added, Column *column) {
    const Column *from = &slice->join->columns[added->from];
    size_t across = cells_across(from);
    Values *values = &added->values;
    if (added->copy ? !values_gather(values, &added->copy->values, slice->join->rows[added->from],
                                     slice->count * across, column->type)
                    : !values_start(values, CELL_REAL, slice->count * across))
        return false;
    for (size_t i = 0; !added->copy && i < slice->count * across; i++) {
        double distance;
        memcpy(&distance, &(uint64_t){cell_at(from, i / across, i % across, 0)}, sizeof distance);
        ((double *)values->words)[i] = distance * from->factor;
    }
    column->cells = values->words;
    return true;
}

static void fill_range(void *job, size_t begin, size_t end) {
    Slice *slice = job;
    for (size_t i = begin; i < end; i++)
        if (!fill_added(slice, &slice->join->added[i], &slice->join->columns[slice->join->own + i]))
            ATOMIC_STORE(&slice->has_failed, true);
}

bool join_slice(Join *join, Team team, const Column *columns, size_t first, size_t count,
                uint64_t rows_before, Failure *failure) {
    for (size_t i = 0; i < join->own; i++) {
        Column *column = &join->columns[i];
        column->cells =
            columns[i].cells ? (const char *)columns[i].cells + first * row_bytes(column) : NULL;
        if (column->copies && column->copies->count &&
            !RESERVE(join->rows[i], count * cells_across(column)))
            return FAIL_MEMORY(failure);
    }
    Slice slice = {.join = join, .count = count, .rows_before = rows_before};
    team = team_for(team, count * (join->count - join->own));
    parallel_for(&team, count, GRAIN_CHEAP, find_rows, &slice);
    parallel_for(&team, join->count - join->own, 1, fill_range, &slice);
    return !slice.has_failed || FAIL_MEMORY(failure);
}
