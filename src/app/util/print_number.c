/* Numbers as text. A real has 15, 16 or 17 digits, the fewest of those that read back exactly, in
 * the form of printf's %g. Tables have billions, so the usual ones are made with integers alone. */
#include "util/print.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

__extension__ typedef unsigned __int128 Wide;

enum { MOST_DIGITS = 17, LEAST_DIGITS = 15, EIGHT_DIGITS = 100000000 };

/* A byte for each digit, the first in the low end. Halves, quarters and digits are split side by
 * side. */
static inline uint64_t eight_digits(uint64_t value) {
    uint64_t halves = value / 10000 | value % 10000 << 32;
    uint64_t hundreds = (halves * 10486 >> 20) & UINT64_C(0x0000007f0000007f);
    uint64_t quarters = hundreds | (halves - 100 * hundreds) << 16;
    uint64_t tens = (quarters * 103 >> 10) & UINT64_C(0x000f000f000f000f);
    return tens | (quarters - 10 * tens) << 8;
}

static inline char *put_digits(char *at, uint64_t digits) {
    digits |= UINT64_C(0x3030303030303030);
    digits = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? __builtin_bswap64(digits) : digits;
    return mempcpy(at, &digits, sizeof digits);
}

char *put_count(char *at, uint64_t count) {
    if (count >= EIGHT_DIGITS)
        return put_digits(put_count(at, count / EIGHT_DIGITS), eight_digits(count % EIGHT_DIGITS));
    uint64_t digits = eight_digits(count);
    unsigned zeros = (unsigned)__builtin_ctzll(digits | UINT64_C(1) << 56) / 8;
    return put_digits(at, digits >> 8 * zeros) - zeros;
}

char *put_integer(char *at, int64_t value) {
    *at = '-';
    return put_count(at + (value < 0), value < 0 ? -(uint64_t)value : (uint64_t)value);
}

typedef struct Decimal {
    uint64_t digits; /* 17 of them */
    int exponent;    /* of the first */
    int precision;
} Decimal;

static uint64_t power_of_five(int power) {
    static const uint64_t few[] = {1, 5, 25, 125, 625, 3125, 15625};
    static const uint64_t many[] = {1, 78125, 6103515625, 476837158203125};
    return few[power % 7] * many[power / 7];
}

/* `exact` is the value times a power of ten, and times 2^shift. Neighbouring doubles are `gap`
 * apart in that unit. True if the value, rounded to a multiple of `unit`, still reads back as
 * itself. */
SPECIALISED bool round_to(Wide exact, int shift, uint64_t unit, uint64_t gap, bool is_even,
                          uint64_t *digits) {
    uint64_t units = (uint64_t)(exact >> shift) / unit;
    Wide below = exact - ((Wide)(units * unit) << shift);
    Wide above = ((Wide)unit << shift) - below;
    bool rises = above < below || (above == below && units % 2);
    Wide error = 2 * (rises ? above : below);
    *digits = (units + rises) * unit;
    return error < gap || (error == gap && is_even);
}

/* False outside about 1e-11 to 1e15, and for a power of two with over 15 digits: its gaps differ.
 */
static bool find_decimal(double magnitude, Decimal *decimal) {
    uint64_t bits;
    memcpy(&bits, &magnitude, sizeof bits);
    uint64_t fraction = bits & ((UINT64_C(1) << 52) - 1);
    int binary = (int)(bits >> 52) - 1023;
    if (binary < -36 || binary > 48 || (!fraction && binary < -20))
        return false;
    uint64_t mantissa = fraction | UINT64_C(1) << 52;
    int exponent = (binary * 1233 + 4096 * 20) / 4096 - 20; /* right, or one too small */
    for (;; exponent++) {
        int fives = MOST_DIGITS - 1 - exponent;
        int shift = 52 - binary - fives;
        uint64_t gap = power_of_five(fives);
        Wide exact = (Wide)mantissa * gap;
        if (exact >> shift >= 100000000000000000)
            continue;
        uint64_t *digits = &decimal->digits;
        bool is_even = mantissa % 2 == 0;
        decimal->precision = round_to(exact, shift, 100, gap, is_even, digits)  ? 15
                             : round_to(exact, shift, 10, gap, is_even, digits) ? 16
                             : round_to(exact, shift, 1, gap, is_even, digits)  ? 17
                                                                                : 0;
        decimal->exponent = exponent;
        return decimal->precision && *digits < 100000000000000000;
    }
}

static char *put_decimal(char *at, Decimal decimal) {
    char digits[REAL_BYTES];
    (void)put_count(digits, decimal.digits);
    size_t length = MOST_DIGITS;
    while (digits[length - 1] == '0')
        length--;
    int exponent = decimal.exponent;
    if (exponent < 0 && exponent >= -4)
        return mempcpy(mempcpy(at, "0.000", (size_t)(1 - exponent)), digits, length);
    size_t whole = exponent < 0 ? 1 : (size_t)exponent + 1;
    at = mempcpy(at, digits, whole);
    if (exponent >= 0 || length > 1) {
        *at++ = '.';
        at = mempcpy(at, digits + whole, max_size(length, whole + 1) - whole);
    }
    if (exponent >= 0)
        return at;
    const char suffix[] = {'e', '-', (char)('0' + -exponent / 10), (char)('0' + -exponent % 10)};
    return mempcpy(at, suffix, sizeof suffix);
}

static char *put_by_printf(char *at, double value) {
    for (int digits = LEAST_DIGITS; digits <= MOST_DIGITS; digits++) {
        format_text(at, REAL_BYTES, "%.*g", digits, value);
        if (digits < MOST_DIGITS && strtod(at, NULL) == value)
            break;
    }
    return strpbrk(at, ".e") ? at + strlen(at) : stpcpy(at + strlen(at), ".0");
}

char *put_real(char *at, double value) {
    if (isnan(value))
        return stpcpy(at, "nan");
    *at = '-';
    char *start = at + (signbit(value) != 0);
    if (value == 0 || isinf(value))
        return stpcpy(start, value == 0 ? "0.0" : "inf");
    Decimal decimal;
    return find_decimal(fabs(value), &decimal) ? put_decimal(start, decimal)
                                               : put_by_printf(at, value);
}

const char *format_real(double value, char *text) {
    *(isfinite(value) ? put_real(text, value) : stpcpy(text, "null")) = 0;
    return text;
}
