#include "input/source_columns.h"

#include "nearpair.h"

#include "base/array.h"
#include "input/columns.h"
#include "input/values/asked.h"

#include <inttypes.h>
#include <strings.h>

static Use *add_use(SourceColumns *columns, Purpose purpose, const char *option, const char *word,
                    Failure *failure) {
    if (!RESERVE(columns->uses, columns->count + 1)) {
        (void)FAIL_MEMORY(failure);
        return NULL;
    }
    Use *use = &columns->uses[columns->count++];
    *use = (Use){.purpose = purpose, .option = option, .scale = 1, .asked = NO_COLUMN};
    format_text(use->word, sizeof use->word, "%s", word);
    return use;
}

bool source_columns_open(SourceColumns *columns, const Selector *selector, Failure *failure) {
    bool is_second = selector->is_second_set;
    const char *const options[QUANTITIES] = {"--priority",
                                             is_second ? "--against-radii" : "--radii", "--mass"};
    *columns = (SourceColumns){.selector = selector};
    if (selector->skims)
        return true;
    for (size_t i = 0; selector->where && i < selector->where->count; i++) {
        Use *use =
            add_use(columns, FOR_CONDITION, is_second ? "--against-where" : "--where", "", failure);
        if (!use ||
            !condition_parse(&use->condition, use->option, selector->where->items[i], failure))
            return false;
        format_text(use->word, sizeof use->word, "%s", use->condition.name);
    }
    if (selector->labels &&
        !add_use(columns, FOR_LABELS, "--exclude-same", selector->labels, failure))
        return false;
    for (size_t i = 0; i < QUANTITIES; i++) {
        if (!selector->quantities[i])
            continue;
        Use *use = add_use(columns, FOR_QUANTITY, options[i], selector->quantities[i], failure);
        if (!use)
            return false;
        use->number = i;
    }
    return !selector->topology || topology_open(&columns->topology, selector->topology, failure);
}

void source_columns_close(SourceColumns *columns) {
    for (size_t i = 0; i < columns->count; i++) {
        Use *use = &columns->uses[i];
        condition_free(&use->condition);
        values_free(&use->whole.values);
        array_free(use->whole_results);
        array_free(use->results);
    }
    array_free(columns->uses);
    array_free(columns->topology_rows);
    array_free(columns->first_ids);
    array_free(columns->ids);
    topology_close(&columns->topology);
    *columns = (SourceColumns){0};
}

/* Among fractions, a huge integer is a float that lacks its point. */
static void find_quantities(const SourceColumns *columns, const Use *use, Team team,
                            const Values *values, double *results) {
    values_to_reals(team, values, columns->selector->round_integers, results);
    bool has_inexact = false;
    bool has_fractions = false;
    for (size_t row = 0; values->mark && row < values->count; row++) {
        has_inexact |= has_bits(&results[row], INEXACT_INTEGER);
        has_fractions |= results[row] > floor(results[row]);
    }
    if (!has_inexact || !has_fractions)
        return;
    warn("%s: the column \"%s\" has integers that float64 has to round; --round-integers says that "
         "this is meant",
         columns->input, use->word);
    values_to_reals(team, values, true, results);
}

static bool evaluate(const SourceColumns *columns, const Use *use, const Values *values,
                     double **results, Failure *failure) {
    Team team = {.threads = columns->selector->threads};
    if (use->purpose == FOR_COPY)
        return true;
    if (!RESERVE(*results, values->count))
        return FAIL_MEMORY(failure);
    if (use->purpose == FOR_LABELS)
        return label_values(columns->selector->label_table, team, values, *results, failure);
    if (use->purpose == FOR_CONDITION)
        condition_test(&use->condition, team, values, *results);
    else
        find_quantities(columns, use, team, values, *results);
    for (size_t row = 0; use->scale != 1 && row < values->count; row++)
        (*results)[row] = isnan((*results)[row]) ? (*results)[row] : (*results)[row] * use->scale;
    return true;
}

static void note_if_coordinate(const SourceColumns *columns, const Use *use) {
    const Reader *reader = columns->reader;
    const Asked *asked = &reader->asked[use->asked];
    for (size_t axis = 0; reader->is_guessed && axis < reader->dim; axis++)
        if (reader->axes[axis] == asked->column && *asked->name && !is_axis_name(asked->name))
            note("%s: the column \"%s\" of %s is also one of the %zu coordinates; --columns "
                 "chooses others",
                 columns->input, asked->name, use->option, reader->dim);
}

/* A topology's column is the same in every frame, so it is read and judged once. */
static bool bind_use(SourceColumns *columns, Use *use, Failure *failure) {
    Reader *reader = columns->reader;
    if (use->whole.values.words)
        return true;
    if (columns->topology.reader && !reader_ask(reader, use->word, &use->asked, failure))
        return false;
    if (columns->topology.reader && use->asked == NO_COLUMN)
        return topology_read(&columns->topology, use->option, use->word, &use->whole, failure) &&
               evaluate(columns, use, &use->whole.values, &use->whole_results, failure);
    if (reader_require(reader, columns->input, use->option, use->word, &use->asked, failure))
        return true;
    if (!reader->list_others && reader->width == 3 && reader->frames != 1)
        failure_append(failure, "; --topology FILE gives the atoms their names");
    return false;
}

static bool read_unit_of_radii(const SourceColumns *columns, Use *use, Failure *failure) {
    const Selector *selector = columns->selector;
    const Asked *asked = &columns->reader->asked[use->asked];
    const char *wanted = selector->is_earth ? "km" : "degrees";
    if (!selector->sphere) {
        if (units_differ(asked->unit, columns->reader->units[0]))
            warn("%s: the radii \"%s\" are in %s and the coordinates in %s, and neither is "
                 "converted",
                 columns->input, use->word, asked->unit, columns->reader->units[0]);
        return true;
    }
    char unit[UNIT_BYTES];
    format_text(unit, sizeof unit, "%s", asked->unit);
    if (!parse_angle_unit(unit).is_stated)
        find_arc_unit_in_name(asked->name, unit);
    double degree = selector->is_earth ? NEARPAIR_EARTH_KM : NEARPAIR_DEGREES;
    use->scale = *unit ? arc_in_unit(unit, degree) : 1;
    if (use->scale == 0)
        return FAIL_INPUT(
            failure,
            "%s: the radii \"%s\" are in \"%s\", which is no angle, m or km; give %s a "
            "column in one of those",
            columns->input, use->word, unit, use->option);
    if (use->scale != 1)
        note("%s: the radii \"%s\" are in %s, and are converted to %s", columns->input, use->word,
             unit, wanted);
    return true;
}

static bool ask_atom_ids(SourceColumns *columns, Failure *failure) {
    Names offered = {0};
    bool ok =
        !columns->selector->follows_rows || reader_list_columns(columns->reader, &offered, failure);
    bool is_wanted = columns->topology.ids || names_find(&offered, "name:id") != SIZE_MAX ||
                     names_find(&offered, "id") != SIZE_MAX;
    names_free(&offered);
    return ok &&
           (!is_wanted || reader_ask(columns->reader, "name:id", &columns->atom_ids, failure));
}

bool source_columns_bind(SourceColumns *columns, Reader *reader, const char *input,
                         Failure *failure) {
    columns->reader = reader;
    columns->input = input;
    columns->atom_ids = NO_COLUMN;
    if (reader->rows != UNKNOWN_COUNT &&
        !topology_check_count(&columns->topology, input, reader->rows, true, failure))
        return false;
    if (columns->selector->asks_names && !reader_ask_names(reader, failure))
        return false;
    if (!reader->dim) /* an empty table */
        return true;
    for (size_t each = 0; each < columns->count; each++) {
        Use *use = &columns->uses[each];
        if (!bind_use(columns, use, failure))
            return false;
        if (use->purpose == FOR_CONDITION && use->asked != NO_COLUMN)
            note_if_coordinate(columns, use);
        if (use->purpose == FOR_QUANTITY && use->number == RADIUS && use->asked != NO_COLUMN &&
            !read_unit_of_radii(columns, use, failure))
            return false;
    }
    return ask_atom_ids(columns, failure);
}

static bool add_copy(SourceColumns *columns, const char *option, const char *word,
                     Failure *failure) {
    Copies *copies = columns->copies;
    const Reader *reader = columns->reader;
    Use *use = add_use(columns, FOR_COPY, option, word, failure);
    if (!use || (reader->dim && !bind_use(columns, use, failure)))
        return false;
    const Asked *asked = use->asked == NO_COLUMN ? &use->whole : &reader->asked[use->asked];
    for (const Use *other = columns->uses; use->asked != NO_COLUMN && other < use; other++)
        if (other->purpose == FOR_COPY && other->asked == use->asked) {
            columns->count--;
            return true;
        }
    if (!RESERVE(copies->columns, copies->count + 1))
        return FAIL_MEMORY(failure);
    use->number = copies->count++;
    Copy *copy = &copies->columns[use->number];
    const char *ids = columns->selector->ids;
    *copy = (Copy){.is_id = ids && is_one_of(asked->name, ids)};
    format_text(copy->unit, sizeof copy->unit, "%s", asked->unit);
    if (*asked->name || !reader->dim)
        format_text(copy->name, sizeof copy->name, "%s", reader->dim ? asked->name : word);
    else
        format_text(copy->name, sizeof copy->name, "column_%zu", asked->column);
    return values_start(&copy->values, CELL_STRING, 0) || FAIL_MEMORY(failure);
}

/* Masks are applied, and so need no copy. */
static bool copy_all(SourceColumns *columns, const char *option, const Names *offered,
                     Failure *failure) {
    Reader *reader = columns->reader;
    for (size_t i = 0; i < offered->count; i++) {
        const char *word = offered->items[i];
        size_t index;
        if (is_mask_name(bare_name(word)))
            continue;
        if (!reader_ask(reader, word, &index, failure))
            return false;
        if (index != NO_COLUMN && reader->asked[index].problem)
            warn("%s: %s all leaves out the column \"%s\", which %s", columns->input, option,
                 bare_name(word), reader->asked[index].problem);
        else if (!add_copy(columns, option, word, failure))
            return false;
    }
    return true;
}

/* A vector's name stands for its components, which have their numbers after it. */
static bool copy_named(SourceColumns *columns, const char *option, const char *word,
                       const Names *offered, Failure *failure) {
    size_t length = strlen(word);
    bool is_offered = false;
    bool has_first = false;
    for (size_t i = 0; i < offered->count; i++) {
        const char *name = bare_name(offered->items[i]);
        is_offered |= strcasecmp(name, word) == 0;
        has_first |= strncmp(name, word, length) == 0 && is_one_of(name + length, "0 _0");
    }
    if (is_offered || !has_first) {
        bool ok = add_copy(columns, option, word, failure);
        if (ok && columns->uses[columns->count - 1].asked != NO_COLUMN)
            note_if_coordinate(columns, &columns->uses[columns->count - 1]);
        return ok;
    }
    for (size_t i = 0; i < offered->count; i++) {
        const char *name = bare_name(offered->items[i]);
        const char *number =
            strncmp(name, word, length) == 0 ? name + length + (name[length] == '_') : "";
        if (*number && !number[strspn(number, "0123456789")] &&
            !add_copy(columns, option, offered->items[i], failure))
            return false;
    }
    return true;
}

bool source_columns_copy(SourceColumns *columns, const char *option, const char *list,
                         Copies *copies, Failure *failure) {
    Names words = {0};
    Names offered = {0};
    Reader *topology = columns->topology.reader;
    columns->copies = copies;
    bool ok = names_split(&words, list, ",", failure) &&
              reader_list_columns(columns->reader, &offered, failure);
    for (size_t i = 0; ok && topology && i < topology->columns.count; i++) {
        const char *name = topology->columns.items[i];
        if (!is_axis_name(name) &&
            !is_one_of(name, "vx vy vz ix iy iz")) /* those are of one frame */
            ok = names_add(&offered, failure, "name:%s", name);
    }
    for (size_t i = 0; ok && i < words.count; i++)
        ok = strcmp(words.items[i], "all") == 0
                 ? copy_all(columns, option, &offered, failure)
                 : copy_named(columns, option, words.items[i], &offered, failure);
    names_free(&words);
    names_free(&offered);
    return ok;
}

/* LAMMPS writes the atoms of each frame in any order, unless it is told to sort them. */
static bool check_order(SourceColumns *columns, const Values *ids, uint64_t first, size_t count,
                        Failure *failure) {
    if (!RESERVE(columns->ids, count) || !RESERVE(columns->first_ids, first + count))
        return FAIL_MEMORY(failure);
    values_to_reals((Team){.threads = 1}, ids, true, columns->ids);
    for (size_t i = 0; i < count; i++)
        if (first + i >= columns->known_rows)
            columns->first_ids[first + i] = columns->ids[i];
        else if (islessgreater(columns->first_ids[first + i], columns->ids[i]))
            return FAIL_INPUT(failure,
                              "%s: row %" PRIu64
                              " is another atom than in an earlier frame, so rows "
                              "cannot name the contacts; add --ids id",
                              columns->input, first + i);
    columns->known_rows = max_size(columns->known_rows, first + count);
    return true;
}

bool source_columns_read(SourceColumns *columns, uint64_t first, size_t count, Failure *failure) {
    Reader *reader = columns->reader;
    if (!columns->count && columns->atom_ids == NO_COLUMN)
        return topology_check_count(&columns->topology, columns->input, first + count, false,
                                    failure);
    if (!reader_fetch(reader, count, failure))
        return false;
    const Values *ids =
        columns->atom_ids == NO_COLUMN ? NULL : &reader->asked[columns->atom_ids].values;
    if (ids && columns->selector->follows_rows && !check_order(columns, ids, first, count, failure))
        return false;
    if (columns->topology.reader &&
        !((RESERVE(columns->topology_rows, count) || FAIL_MEMORY(failure)) &&
          topology_find_rows(&columns->topology, columns->input, first, count,
                             columns->topology.ids ? ids : NULL, columns->topology_rows, failure)))
        return false;
    for (size_t each = 0; each < columns->count; each++) {
        Use *use = &columns->uses[each];
        if (use->asked != NO_COLUMN &&
            !evaluate(columns, use, &reader->asked[use->asked].values, &use->results, failure))
            return false;
        if (use->whole_results && !RESERVE(use->results, count))
            return FAIL_MEMORY(failure);
        for (size_t row = 0; use->whole_results && row < count; row++)
            use->results[row] = use->whole_results[columns->topology_rows[row]];
    }
    return true;
}

typedef struct Keeping {
    const SourceColumns *columns;
    const uint64_t *rows;
    size_t count;
    bool has_failed;
} Keeping;

static void keep_range(void *job, size_t begin, size_t end) {
    Keeping *keeping = job;
    const SourceColumns *columns = keeping->columns;
    for (size_t each = begin; each < end; each++) {
        const Use *use = &columns->uses[each];
        bool is_own = use->asked != NO_COLUMN;
        if (use->purpose == FOR_COPY &&
            !values_append(&columns->copies->columns[use->number].values,
                           is_own ? &columns->reader->asked[use->asked].values : &use->whole.values,
                           is_own ? keeping->rows : columns->topology_rows, keeping->count))
            ATOMIC_STORE(&keeping->has_failed, true);
    }
}

bool source_columns_keep(SourceColumns *columns, const uint64_t *rows, size_t count,
                         const uint64_t *ids, Failure *failure) {
    if (!columns->copies || !count)
        return true;
    for (size_t i = 0; rows && columns->topology_rows && i < count; i++)
        columns->topology_rows[i] = columns->topology_rows[rows[i]];
    Keeping keeping = {.columns = columns, .rows = rows, .count = count};
    Team team = team_for((Team){.threads = columns->selector->threads}, count * columns->count);
    parallel_for(&team, columns->count, 1, keep_range, &keeping);
    return (!keeping.has_failed && copies_add_ids(columns->copies, ids, count)) ||
           FAIL_MEMORY(failure);
}

Span source_columns_cell(const SourceColumns *columns, const Use *use, size_t row, char *room) {
    return use->asked == NO_COLUMN
               ? values_as_text(&use->whole.values, columns->topology_rows[row], room)
               : values_as_text(&columns->reader->asked[use->asked].values, row, room);
}
