#include "input/text/profile.h"

#include "base/array.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

bool is_whole(Span cell) {
    for (const char *at = cell.begin; at < cell.end; at++)
        if (*at < '0' || *at > '9')
            return false;
    return true;
}

/* As in "[1.5, 2.5]" and "POINT (1.5 2.5)". `numbers` runs from the first digit to the last. */
static bool is_packed_point(Span cell, Span numbers) {
    size_t lead = (size_t)(numbers.begin - cell.begin);
    bool listed = memchr(cell.begin, '(', lead) || memchr(cell.begin, '[', lead) ||
                  memchr(cell.begin, '{', lead);
    for (const char *at = numbers.begin; listed && at < numbers.end; at++)
        listed = isdigit((unsigned char)*at) || strchr("+-.eE,; ", *at);
    return listed && memchr(numbers.begin, '.', (size_t)span_length(numbers));
}

static void profile_word(Profile *profile, Span cell, char mark) {
    Span number = cell;
    while (number.begin < number.end && !isdigit((unsigned char)*number.begin))
        number.begin++;
    while (number.begin < number.end && !isdigit((unsigned char)number.end[-1]))
        number.end--;
    double value;
    profile->words++;
    if (parse_cell(number, mark, &value) != CELL_NUMBER) {
        profile->bracketed += is_packed_point(cell, number);
        return;
    }
    int depth = 0;
    for (const char *at = cell.begin; at < cell.end; at++)
        depth +=
            (*at == '(' || *at == '[' || *at == '{') - (*at == ')' || *at == ']' || *at == '}');
    profile->bracketed += depth != 0;
    profile->decorated += memchr(number.begin, mark, (size_t)span_length(number)) != NULL;
}

static void profile_cell(Profile *profile, Span cell, Dialect dialect, double *seen) {
    double value;
    bool is_plain = parse_cell(cell, dialect.mark, &value) != CELL_TEXT;
    CellKind kind = classify_cell(cell, dialect, &value);
    profile->angles += !is_plain && kind == CELL_NUMBER;
    if (kind == CELL_TEXT)
        profile_word(profile, cell, dialect.mark);
    if (kind != CELL_NUMBER)
        return;
    if (!profile->numbers)
        profile->first = profile->least = profile->greatest = value;
    profile->fractions += !is_whole(cell);
    profile->reals += value != floor(value);
    profile->uncounted |= profile->numbers && value != profile->last + 1;
    profile->least = min_real(profile->least, value);
    profile->greatest = max_real(profile->greatest, value);
    profile->last = value;
    for (size_t i = 0; !profile->reals && !profile->repeats && i < profile->numbers; i++)
        profile->repeats = seen[i] == value;
    seen[profile->numbers++] = value;
}

bool profile_columns(Profiles *profiles, size_t first, Failure *failure) {
    const TableSample *sample = profiles->sample;
    double *seen = NULL;
    if (!RESERVE(profiles->columns, sample->width) || !RESERVE(profiles->unfit, sample->width) ||
        !RESERVE(seen, sample->width * sample->count))
        return FAIL_MEMORY(failure);
    profiles->first = first;
    memset(profiles->columns, 0, sample->width * sizeof *profiles->columns);
    for (size_t i = first; i < sample->count; i++) {
        Span line = sample->lines[i];
        Span cell;
        for (size_t column = 0;
             column < sample->width && take_cell(&line, sample->dialect.separator, &cell); column++)
            profile_cell(&profiles->columns[column], cell, sample->dialect,
                         seen + column * sample->count);
    }
    /* A column with a few words in it is still taken, so that they are reported. */
    for (size_t column = 0; column < sample->width; column++)
        profiles->unfit[column] =
            profiles->columns[column].numbers == 0 ||
            profiles->columns[column].words > profiles->columns[column].numbers;
    array_free(seen);
    return true;
}

void profiles_free(Profiles *profiles) {
    RELEASE(profiles->columns);
    RELEASE(profiles->unfit);
}

/* The first MAX_DIM numbers of a line that are in fit columns. */
typedef struct Numbers {
    size_t count, whole;
    size_t columns[MAX_DIM];
    double values[MAX_DIM];
} Numbers;

static Numbers numbers_of(const Profiles *profiles, size_t index) {
    const TableSample *sample = profiles->sample;
    Span line = sample->lines[index];
    Span cell;
    Numbers numbers = {0};
    for (size_t column = 0; column < sample->width && numbers.count < MAX_DIM &&
                            take_cell(&line, sample->dialect.separator, &cell);
         column++)
        if (!profiles->unfit[column] &&
            parse_cell(cell, sample->dialect.mark, &numbers.values[numbers.count]) == CELL_NUMBER) {
            numbers.whole += is_whole(cell);
            numbers.columns[numbers.count++] = column;
        }
    return numbers;
}

/* As years, channels and wavelengths do. */
static bool steps_evenly(const Numbers *numbers) {
    double step = numbers->values[1] - numbers->values[0];
    for (size_t i = 2; i < numbers->count; i++)
        if (!(fabs(numbers->values[i] - numbers->values[i - 1] - step) <= 1e-9 * fabs(step)))
            return false;
    return numbers->count > 2 && step != 0;
}

bool looks_like_header(const Profiles *profiles) {
    size_t rows = profiles->sample->count - profiles->first;
    Numbers top = numbers_of(profiles, profiles->first - 1);
    bool whole_above_fractions = top.whole == top.count;
    bool far_off = rows >= 8;
    for (size_t i = 0; i < top.count; i++) {
        const Profile *column = &profiles->columns[top.columns[i]];
        double margin = 2 * (column->greatest - column->least);
        whole_above_fractions &= 4 * column->fractions >= 3 * column->numbers;
        far_off &=
            top.values[i] < column->least - margin || top.values[i] > column->greatest + margin;
        if (i && top.values[i] == top.values[i - 1])
            return false; /* names differ */
    }
    bool steps_alone = rows >= 8 && steps_evenly(&top);
    for (size_t i = profiles->first; steps_alone && i < profiles->sample->count; i++) {
        Numbers row = numbers_of(profiles, i);
        steps_alone = !steps_evenly(&row);
    }
    return top.count && rows >= 3 && (whole_above_fractions || far_off || steps_alone);
}

/* Row numbers count up by one. Other ids are whole and all different, beside columns that are not.
 */
static bool refuse_ids(const Profiles *profiles, const Names *names, const Columns *columns,
                       Failure *failure) {
    size_t fractional = 0;
    for (size_t i = 0; i < columns->count; i++)
        fractional += profiles->columns[columns->index[i]].fractions > 0;
    size_t real = 0;
    for (size_t i = 0; i < columns->count; i++)
        real += profiles->columns[columns->index[i]].reals > 0;
    for (size_t i = 0; i < columns->count && columns->count > 1; i++) {
        size_t column = columns->index[i];
        const Profile *profile = &profiles->columns[column];
        if (profile->reals || (column < names->count && is_axis_name(names->items[column])))
            continue;
        if (profile->fractions) { /* NumPy's savetxt writes ids as 1.000e+00 */
            if (real > 1 && profile->numbers >= 8 && profile->least < profile->greatest &&
                !(profile->repeats && names->count))
                warn("%s: column %zu has only whole numbers, like %s, and is taken as a "
                     "coordinate; --columns leaves it out",
                     profiles->name, column,
                     profile->repeats ? "a class or an intensity" : "an id");
            continue;
        }
        bool counts = !profile->uncounted && profile->numbers > 2;
        if (!profile->repeats && (fractional ? counts || profile->numbers >= 8
                                             : counts && profile->first <= 1 &&
                                                   profile->numbers >= 5 && columns->count > 2))
            return FAIL_INPUT(
                failure,
                "%s: column %zu looks like a row number or an id; add --ids %zu to take it as the "
                "ids, or list the coordinates with --columns (they are among 0-%zu)",
                profiles->name, column, column, profiles->sample->width - 1);
        if (counts && !i)
            warn("%s: column %zu counts up like a row number, and is taken as a coordinate; "
                 "--columns leaves it out",
                 profiles->name, column);
        else if (fractional > 1 && profile->numbers >= 8)
            warn("%s: column %zu has only whole numbers, like a class or an intensity, and is "
                 "taken as a coordinate; --columns leaves it out",
                 profiles->name, column);
    }
    return true;
}

static bool all_within(const Profiles *profiles, const size_t *three, double greatest, bool whole) {
    bool within = true;
    for (size_t i = 0; i < 3; i++) {
        const Profile *column = &profiles->columns[three[i]];
        within &= column->least >= 0 && column->greatest <= greatest && !(whole && column->reals);
    }
    return within;
}

/* Whole numbers, also where they are written as 117.0, after a position that is not. Three
 * constants that are written so change no distance. */
static bool are_colours(const Profiles *profiles, const size_t *position, const size_t *three) {
    bool has_digits_alone = true;
    bool varies = false;
    bool follows_digits = true;
    for (size_t i = 0; i < 3; i++) {
        const Profile *column = &profiles->columns[three[i]];
        has_digits_alone &= !column->fractions;
        varies |= column->least < column->greatest;
        follows_digits &= !profiles->columns[position[i]].fractions;
    }
    return all_within(profiles, three, 65535, true) &&
           (has_digits_alone ? !follows_digits
                             : varies && !all_within(profiles, position, INFINITY, true));
}

static bool are_unit_vectors(const Profiles *profiles, const size_t *three) {
    size_t units = 0;
    for (size_t i = profiles->first; i < profiles->sample->count; i++) {
        Numbers row = numbers_of(profiles, i);
        double square = 0;
        for (size_t k = 0; k < row.count; k++)
            if (row.columns[k] == three[0] || row.columns[k] == three[1] ||
                row.columns[k] == three[2])
                square += row.values[k] * row.values[k];
        units += fabs(square - 1) < 0.02;
    }
    return units > 1 && 10 * units >= 9 * (profiles->sample->count - profiles->first);
}

/* A scan is a position and then, among other things, three colours or a normal. */
static bool refuse_attributes(const Profiles *profiles, const Names *names, const Columns *columns,
                              Failure *failure) {
    const size_t *index = columns->index;
    for (size_t at = 3; columns->count <= 12 && at + 3 <= columns->count; at++) {
        const char *kind = are_unit_vectors(profiles, index + at)     ? "a normal"
                           : are_colours(profiles, index, index + at) ? "a colour"
                                                                      : NULL;
        /* Columns named as a colour or a normal are left out already, so these may be features. */
        if (index[at] < names->count && profiles->columns[index[at]].fractions &&
            !profiles->columns[index[at]].reals && !is_one_of(names->items[index[at]], "r"))
            continue; /* meters write whole numbers as 17.000 too */
        if (kind && names->count)
            warn("%s: columns %zu-%zu look like %s, and are taken as coordinates; --columns "
                 "leaves them out",
                 profiles->name, index[at], index[at + 2], kind);
        else if (kind)
            return FAIL_INPUT(
                failure,
                "%s: columns %zu-%zu look like %s, not like coordinates; add --columns %zu,%zu,%zu "
                "for the first three alone, or list all that are meant",
                profiles->name, index[at], index[at + 2], kind, index[0], index[1], index[2]);
        else if (all_within(profiles, index + at, 1, false) &&
                 !all_within(profiles, index, 1, false))
            warn("%s: columns %zu-%zu lie between 0 and 1, as a colour does, and are taken as "
                 "coordinates; --columns leaves them out",
                 profiles->name, index[at], index[at + 2]);
    }
    return true;
}

static bool refuse_hidden_numbers(const Profiles *profiles, size_t label, Failure *failure) {
    for (size_t column = 0; column < profiles->sample->width; column++) {
        const Profile *profile = &profiles->columns[column];
        if (column == label)
            continue;
        if (profiles->unfit[column] && 2 * profile->bracketed > profile->words)
            return FAIL_INPUT(failure,
                              "%s: column %zu has numbers with a bracket, and would be left out; "
                              "remove the brackets and give each number a column, or list the "
                              "coordinates with --columns",
                              profiles->name, column);
        if (profiles->unfit[column] && 2 * profile->decorated > profile->words)
            warn("%s: column %zu has numbers with a unit or other letters, and is left out; remove "
                 "those if it is a coordinate",
                 profiles->name, column);
    }
    return true;
}

/* One such column is likely a time of day. */
static bool refuse_unnamed_angles(const Profiles *profiles, const Names *names, Failure *failure) {
    size_t found[2];
    size_t count = 0;
    for (size_t column = 0; !names->count && count < 2 && column < profiles->sample->width;
         column++)
        if (profiles->columns[column].angles)
            found[count++] = column;
    return count < 2 ||
           FAIL_INPUT(
               failure,
               "%s: columns %zu and %zu look like sexagesimal angles; list the longitude and "
               "then the latitude with --columns",
               profiles->name, found[0], found[1]);
}

bool check_guessed_columns(const Profiles *profiles, const Names *names, const Columns *columns,
                           Failure *failure) {
    return (!columns->by_content || (refuse_unnamed_angles(profiles, names, failure) &&
                                     refuse_hidden_numbers(profiles, columns->label, failure) &&
                                     refuse_attributes(profiles, names, columns, failure))) &&
           refuse_ids(profiles, names, columns, failure);
}
