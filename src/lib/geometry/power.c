#include "geometry/power.h"

#include <math.h>

enum { LARGEST_WHOLE_POWER = 64 };

/* By the series of atanh, on a mantissa within a factor sqrt(2) of 1. */
static double log2_of(double x) {
    static const double terms[] = {1.0 / 21, 1.0 / 19, 1.0 / 17, 1.0 / 15, 1.0 / 13, 1.0 / 11,
                                   1.0 / 9,  1.0 / 7,  1.0 / 5,  1.0 / 3,  1};
    int exponent;
    double mantissa = frexp(x, &exponent);
    if (mantissa < M_SQRT1_2) {
        mantissa *= 2;
        exponent--;
    }
    double ratio = (mantissa - 1) / (mantissa + 1);
    double sum = 0;
    for (size_t i = 0; i < LENGTH(terms); i++)
        sum = sum * (ratio * ratio) + terms[i];
    return exponent + 2 * M_LOG2E * ratio * sum;
}

static double exp2_of(double x) {
    static const double terms[] = {1.0 / 6227020800,
                                   1.0 / 479001600,
                                   1.0 / 39916800,
                                   1.0 / 3628800,
                                   1.0 / 362880,
                                   1.0 / 40320,
                                   1.0 / 5040,
                                   1.0 / 720,
                                   1.0 / 120,
                                   1.0 / 24,
                                   1.0 / 6,
                                   1.0 / 2,
                                   1,
                                   1};
    if (x < -1000)
        return 0;
    double whole = floor(x + 0.5);
    double sum = 0;
    for (size_t i = 0; i < LENGTH(terms); i++)
        sum = sum * ((x - whole) * M_LN2) + terms[i];
    return ldexp(sum, (int)whole);
}

static double whole_power(double x, unsigned t) {
    double result = t % 2 ? x : 1;
    while (t /= 2) {
        x *= x;
        result *= t % 2 ? x : 1;
    }
    return result;
}

double power_distance(const double *gaps, size_t count, double t) {
    double widest = 0;
    for (size_t i = 0; i < count; i++)
        widest = max_real(widest, gaps[i]);
    if (widest == 0)
        return 0;
    int exponent;
    (void)frexp(widest, &exponent);
    double sum = 0;
    /* Whole powers of whole numbers are exact, so their ties stay ties. */
    if (t <= LARGEST_WHOLE_POWER && t == floor(t) && fabs(exponent * t) < 800) {
        for (size_t i = 0; i < count; i++)
            sum += whole_power(gaps[i], (unsigned)t);
        double root = exp2_of(log2_of(sum) / t);
        return root + root * ((sum / whole_power(root, (unsigned)t) - 1) / t); /* a Newton step */
    }
    for (size_t i = 0; i < count; i++)
        sum += gaps[i] > 0 ? exp2_of(t * log2_of(gaps[i] / widest)) : 0;
    return widest * exp2_of(log2_of(sum) / t);
}
