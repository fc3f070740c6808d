#include "input/text/number.h"

#include "util/names.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_DIGITS = 800, EXACT_DIGITS = 19 };

typedef struct Decimal {
    uint64_t mantissa; /* of the first EXACT_DIGITS */
    size_t count;      /* of significant digits */
    long exponent;     /* of the last of them */
    char digits[MOST_DIGITS + 24];
} Decimal;

static bool is_digit(const char *at, const char *end) {
    return at < end && *at >= '0' && *at <= '9';
}

static inline const char *take_digits(const char *at, const char *end, Decimal *decimal) {
    uint64_t mantissa = decimal->mantissa;
    size_t count = decimal->count;
    for (; is_digit(at, end); at++) {
        if (count < EXACT_DIGITS)
            mantissa = mantissa * 10 + (uint64_t)(*at - '0');
        decimal->digits[count] = *at;
        count += count || *at != '0';
    }
    decimal->mantissa = mantissa;
    decimal->count = count;
    return at;
}

static size_t group_mark_length(const char *at, const char *end, char mark) {
    static const char *const wide[] = {"\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x89", "\xe2\x80\x99"};
    if (*at == (mark == '.' ? ',' : '.') || *at == ' ' || *at == '\'' || *at == '\xa0')
        return 1;
    for (size_t i = 0; *at & 0x80 && i < LENGTH(wide); i++)
        if ((size_t)(end - at) > strlen(wide[i]) && memcmp(at, wide[i], strlen(wide[i])) == 0)
            return strlen(wide[i]);
    return 0;
}

/* Returns where the whole part ends, or NULL if its groups are not of three digits. */
static const char *take_whole_part(const char *begin, const char *end, char mark,
                                   Decimal *decimal) {
    const char *at = take_digits(begin, end, decimal);
    if (at == end || *at == mark || at == begin || at - begin > 3 || *begin == '0')
        return at;
    for (size_t length; at < end && (length = group_mark_length(at, end, mark));) {
        const char *group = at + length;
        if ((at = take_digits(group, end, decimal)) != group + 3)
            return NULL;
    }
    return at;
}

static const char *take_exponent(const char *at, const char *end, bool after_mark, long *exponent) {
    bool lettered = strchr("eEdDqQ", *at) && *at;
    if (!lettered && !(after_mark && end - at == 4 && (*at == '+' || *at == '-')))
        return NULL;
    at += lettered;
    bool negative = at < end && *at == '-';
    at += at < end && (*at == '-' || *at == '+');
    if (!is_digit(at, end))
        return NULL;
    long value = 0;
    for (; is_digit(at, end); at++)
        value = value < 100000 ? value * 10 + (*at - '0') : value;
    *exponent += negative ? -value : value;
    return at;
}

/* One exact multiplication or division in a wider type rounds twice, which is harmless unless the
 * first result lies next to a tie of the second. */
static bool convert_quickly(const Decimal *decimal, double *value) {
    static const long double tens[] = {1e0L,  1e1L,  1e2L,  1e3L,  1e4L,  1e5L,  1e6L,
                                       1e7L,  1e8L,  1e9L,  1e10L, 1e11L, 1e12L, 1e13L,
                                       1e14L, 1e15L, 1e16L, 1e17L, 1e18L, 1e19L, 1e20L,
                                       1e21L, 1e22L, 1e23L, 1e24L, 1e25L, 1e26L, 1e27L};
    size_t power = (size_t)labs(decimal->exponent);
    if (decimal->count > EXACT_DIGITS || power >= LENGTH(tens))
        return false;
    if (decimal->mantissa < UINT64_C(1) << 53 && power <= 22) {
        double mantissa = (double)decimal->mantissa;
        *value =
            decimal->exponent < 0 ? mantissa / (double)tens[power] : mantissa * (double)tens[power];
        return true;
    }
#if LDBL_MANT_DIG == 64
    long double mantissa = (long double)decimal->mantissa;
    long double wide = decimal->exponent < 0 ? mantissa / tens[power] : mantissa * tens[power];
    uint64_t bits;
    memcpy(&bits, &wide, sizeof bits);
    *value = (double)wide;
    return (bits & 0x7ff) != 0x400;
#else
    return false;
#endif
}

static double convert(Decimal *decimal) {
    double value = 0;
    if (!decimal->count || convert_quickly(decimal, &value))
        return value;
    /* With no decimal mark in it, strtod reads this the same in every locale. */
    format_text(decimal->digits + decimal->count, 24, "e%ld", decimal->exponent);
    /* Neither end may pass for a zero or a missing value. */
    return min_real(max_real(strtod(decimal->digits, NULL), DBL_TRUE_MIN), DBL_MAX);
}

static CellKind parse_word(Span cell, double *value) {
    char word[16];
    *value = NAN;
    if (span_length(cell) >= (int)sizeof word || memchr(cell.begin, 0, (size_t)span_length(cell)))
        return CELL_TEXT;
    format_text(word, sizeof word, "%.*s", span_length(cell), cell.begin);
    if (is_one_of(word + (*word == '-' || *word == '+'), "inf infinity")) {
        *value = *word == '-' ? -INFINITY : INFINITY;
        return CELL_NUMBER;
    }
    return !*word || is_one_of(word, "? na n/a #n/a <na> nan -nan +nan null none missing - . \\n")
               ? CELL_MISSING
               : CELL_TEXT;
}

CellKind parse_cell(Span cell, char mark, double *value) {
    const char *at = cell.begin;
    bool wide_minus = cell.end - at > 3 && memcmp(at, "\xe2\x88\x92", 3) == 0;
    bool negative = wide_minus || (at < cell.end && *at == '-');
    at += wide_minus ? 3 : at < cell.end && (*at == '-' || *at == '+');
    if (span_length(cell) > MOST_DIGITS ||
        !(is_digit(at, cell.end) || (at < cell.end && *at == mark && is_digit(at + 1, cell.end))))
        return parse_word(cell, value);
    Decimal decimal;
    decimal.mantissa = decimal.count = 0;
    decimal.exponent = 0;
    at = take_whole_part(at, cell.end, mark, &decimal);
    bool marked = at && at < cell.end && *at == mark;
    if (marked) {
        const char *fraction = at + 1;
        at = take_digits(fraction, cell.end, &decimal);
        decimal.exponent = fraction - at;
        if (at == fraction && mark == ',') /* "1," is a number and a separator */
            at = NULL;
    }
    if (at && at < cell.end)
        at = take_exponent(at, cell.end, marked, &decimal.exponent);
    if (at != cell.end) {
        *value = NAN;
        return CELL_TEXT;
    }
    *value = negative ? -convert(&decimal) : convert(&decimal);
    return CELL_NUMBER;
}

bool is_inexact_integer(Span cell, char mark, double value) {
    if (!(fabs(value) >= 0x1p53) || isinf(value))
        return false;
    const char *at = cell.begin;
    while (at < cell.end && !is_digit(at, cell.end))
        at++;
    Decimal whole = {0};
    at = take_whole_part(at, cell.end, mark, &whole);
    if (at && at < cell.end && *at == mark)
        for (at++; at < cell.end && *at == '0';)
            at++;
    if (at != cell.end)
        return false; /* with a fraction or an exponent, it was a float all along */
    char held[320];
    format_text(held, sizeof held, "%.0f", fabs(value));
    return strlen(held) != whole.count || memcmp(held, whole.digits, whole.count) != 0;
}

bool parse_id(Span cell, char mark, uint64_t *id) {
    const char *at = cell.begin;
    for (*id = 0; is_digit(at, cell.end); at++)
        if (__builtin_mul_overflow(*id, 10, id) || __builtin_add_overflow(*id, *at - '0', id))
            return false;
    if (at == cell.end)
        return at > cell.begin;
    double value;
    if (parse_cell(cell, mark, &value) != CELL_NUMBER || !(value >= 0 && value < 0x1p53) ||
        value != floor(value))
        return false;
    *id = (uint64_t)value;
    return true;
}
