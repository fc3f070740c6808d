#include "input/values/numbers.h"

#include "input/text/cells.h"

#include <ctype.h>
#include <math.h>

Span values_cell(const Values *values, size_t row) {
    size_t length;
    const char *text = values_text(values, row, &length);
    Span cell = trim((Span){text, text + length});
    bool is_quoted =
        values->mark && span_length(cell) > 1 && *cell.begin == '\'' && cell.end[-1] == '\'';
    return is_quoted ? trim((Span){cell.begin + 1, cell.end - 1}) : cell;
}

Span values_as_text(const Values *values, size_t row, char *room) {
    return values->type == CELL_STRING ? values_cell(values, row)
                                       : (Span){room, values_print(values, row, room)};
}

static const char *skip_digits(const char *at, const char *end) {
    while (at < end && (unsigned)(*at - '0') < 10)
        at++;
    return at;
}

Form read_form(Span cell, char mark, long double *value) {
    const char *first = cell.begin + (cell.begin < cell.end && *cell.begin == '-');
    const char *at = skip_digits(first, cell.end);
    bool is_digits = at > first && at == cell.end;
    uint64_t whole;
    if (is_digits && parse_id((Span){first, at}, mark, &whole) &&
        (first == cell.begin || whole <= UINT64_C(1) << 63)) {
        *value = first == cell.begin ? (long double)whole : -(long double)whole;
        return *first == '0' && span_length(cell) > 1 ? FORM_CODE : FORM_INTEGER;
    }
    double real;
    CellKind kind = parse_cell(cell, mark, &real);
    *value = real;
    if (kind != CELL_NUMBER)
        return kind == CELL_MISSING ? FORM_MISSING : FORM_TEXT;
    for (; at < cell.end; at++)
        if (*at == mark || (at > first && (*at == '-' || *at == '+')))
            return FORM_FRACTION;
    return isinf(real) ? FORM_FRACTION : FORM_CODE;
}

Form values_form(const Values *values, size_t row, long double *value) {
    if (values->type != CELL_STRING) {
        *value = values_number(values, row);
        return isnan(*value)               ? FORM_MISSING
               : values->type == CELL_REAL ? FORM_FRACTION
                                           : FORM_INTEGER;
    }
    return read_form(values_cell(values, row), (char)(values->mark ? values->mark : '.'), value);
}

typedef struct Conversion {
    const Values *values;
    bool rounds;
    double *reals;
    Values *typed;
    unsigned seen; /* a bit for each Form, and these */
} Conversion;
enum { SEEN_NEGATIVE = 1 << 5, SEEN_HUGE = 1 << 6, SEEN_INEXACT = 1 << 7 };

static bool is_inexact(const Values *values, size_t row, Form form, long double value) {
    if (!(fabsl(value) >= 0x1p53L))
        return false;
    return form == FORM_INTEGER
               ? (long double)(double)value != value
               : values->type == CELL_STRING &&
                     is_inexact_integer(values_cell(values, row), values->mark, (double)value);
}

static void convert_range(void *job, size_t begin, size_t end) {
    const Conversion *conversion = job;
    const Values *values = conversion->values;
    for (size_t row = begin; row < end; row++) {
        long double value;
        Form form = values_form(values, row, &value);
        double *real = &conversion->reals[row];
        bool is_no_time = values->type == CELL_INTEGER && value == -0x1p63L; /* NumPy's NaT */
        *real = is_no_time || form == FORM_MISSING ? NAN : (double)value;
        if (form == FORM_TEXT)
            set_bits(real, NOT_A_NUMBER);
        else if (!conversion->rounds && is_inexact(values, row, form, value))
            set_bits(real, INEXACT_INTEGER);
    }
}

void values_to_reals(Team team, const Values *values, bool rounds, double *reals) {
    if (values->type == CELL_REAL) {
        memcpy(reals, values->words, values->count * sizeof *reals);
        for (size_t row = 0; row < values->count; row++)
            reals[row] = values->missing[row] ? NAN : reals[row];
        return;
    }
    team = team_for(team, values->type == CELL_STRING ? values->count : 0);
    parallel_for(&team, values->count, GRAIN_CHEAP, convert_range,
                 &(Conversion){.values = values, .rounds = rounds, .reals = reals});
}

/* Stores each cell as the type that is being tried, and stops at one that shows it to be wrong. */
static void type_range(void *job, size_t begin, size_t end) {
    Conversion *conversion = job;
    Values *typed = conversion->typed;
    unsigned stops = 1U << FORM_TEXT | (typed->type == CELL_REAL ? 0 : 1U << FORM_FRACTION);
    unsigned seen = ATOMIC_LOAD(&conversion->seen);
    for (size_t row = begin; row < end && !(seen & stops); row++) {
        long double value;
        Form form = values_form(conversion->values, row, &value);
        bool is_word = form == FORM_MISSING && !conversion->values->has_missing_words &&
                       span_length(values_cell(conversion->values, row));
        seen |= 1U << (is_word ? FORM_TEXT : form) | (value < 0 ? SEEN_NEGATIVE : 0U) |
                (value >= 0x1p63L ? SEEN_HUGE : 0U);
        typed->missing[row] = form == FORM_MISSING;
        if (typed->type == CELL_REAL) {
            seen |= form != FORM_FRACTION && is_inexact(conversion->values, row, form, value)
                        ? SEEN_INEXACT
                        : 0U;
            memcpy(&typed->words[row], &(double){(double)value}, sizeof(double));
        } else if (form == FORM_INTEGER) {
            typed->words[row] = value < 0 ? (uint64_t)(int64_t)value : (uint64_t)value;
        }
    }
    (void)__atomic_fetch_or(&conversion->seen, seen, __ATOMIC_RELAXED);
}

static unsigned try_type(Team *team, const Values *values, Values *typed, CellType type) {
    Conversion conversion = {.values = values, .typed = typed};
    typed->type = type;
    parallel_for(team, values->count, GRAIN_CHEAP, type_range, &conversion);
    return conversion.seen;
}

bool values_find_type(Team team, Values *values) {
    if (values->type != CELL_STRING || !values->mark)
        return true;
    Values typed = {0};
    if (!values_start(&typed, CELL_INTEGER, values->count)) {
        values_free(&typed);
        return false;
    }
    typed.count = values->count;
    team = team_for(team, values->count);
    unsigned seen = try_type(&team, values, &typed, CELL_INTEGER);
    bool fits = seen & 1U << FORM_INTEGER && !(seen & (1U << FORM_CODE | 1U << FORM_TEXT)) &&
                !(seen & SEEN_NEGATIVE && seen & SEEN_HUGE);
    if (seen & 1U << FORM_FRACTION)
        fits = !(try_type(&team, values, &typed, CELL_REAL) & (1U << FORM_TEXT | SEEN_INEXACT));
    else if (seen & SEEN_HUGE)
        typed.type = CELL_COUNT;
    values_free(fits ? values : &typed);
    if (fits)
        *values = typed;
    return true;
}
