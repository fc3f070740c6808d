#include "geometry/sphere.h"

#include "geometry/magnitude.h"

#define RADIAN (180 / M_PI)

/* Whole quarter turns come off exactly, and Taylor's series does the rest. */
static inline void sine_and_cosine(double degrees, double *sine, double *cosine) {
    static const double odd[] = {
        1.0 / 355687428096000, -1.0 / 1307674368000, 1.0 / 6227020800, -1.0 / 39916800,
        1.0 / 362880,          -1.0 / 5040,          1.0 / 120,        -1.0 / 6};
    static const double even[] = {
        1.0 / 20922789888000, -1.0 / 87178291200, 1.0 / 479001600, -1.0 / 3628800,
        1.0 / 40320,          -1.0 / 720,         1.0 / 24,        -1.0 / 2};
    if (UNLIKELY(fabs(degrees) > 720))
        degrees = fmod(degrees, 360);
    int quarters = (int)(degrees / 90 + 12.5) - 12;
    double rest = degrees - 90 * quarters;
    /* The division may have rounded across a tie, and one place must have one vector. */
    int over = (rest >= 45) - (rest < -45);
    quarters += over;
    double x = (rest - 90 * over) * (M_PI / 180);
    double square = x * x;
    double sums[2] = {0, 0};
    for (size_t i = 0; i < LENGTH(odd); i++) {
        sums[0] = (sums[0] + odd[i]) * square;
        sums[1] = (sums[1] + even[i]) * square;
    }
    const double turn[4] = {x + x * sums[0], 1 + sums[1], -(x + x * sums[0]), -(1 + sums[1])};
    *sine = turn[(unsigned)quarters % 4];
    *cosine = turn[((unsigned)quarters + 1) % 4];
}

void sphere_vector(double longitude, double latitude, double *vector) {
    double x;
    double y;
    double z;
    double radius;
    sine_and_cosine(longitude, &y, &x);
    sine_and_cosine(latitude, &z, &radius);
    vector[0] = flush_tiny(x * radius);
    vector[1] = flush_tiny(y * radius);
    vector[2] = flush_tiny(z);
}

/* As atan2, whose last bit differs from one libm to another. Gregory's series does an eighth of a
 * turn. */
static double bearing(double y, double x) {
    double larger = max_real(fabs(x), fabs(y));
    double smaller = min_real(fabs(x), fabs(y));
    bool is_steep = smaller > 0.4142 * larger;
    double slope = is_steep     ? (smaller - larger) / (smaller + larger)
                   : larger > 0 ? smaller / larger
                                : 0;
    double sum = 0;
    for (int n = 22; n; n--)
        sum = -slope * slope * (1 / (2.0 * n + 1) + sum);
    double degrees = (slope + slope * sum) * RADIAN + 45 * is_steep;
    degrees = fabs(y) > fabs(x) ? 90 - degrees : degrees;
    return copysign(x < 0 ? 180 - degrees : degrees, y);
}

void sphere_angles(const double *vector, double *angles) {
    angles[0] = bearing(vector[1], vector[0]);
    angles[1] = bearing(vector[2], sqrt(vector[0] * vector[0] + vector[1] * vector[1]));
}

/* Twice the arcsine of half the chord, for a key up to 2. Every term of the series is positive and
 * grows with the key, and so does their number, so rounding cannot make the sum fall. */
static double acute_degrees(double key) {
    double square = key / 4;
    double sum = 0;
    for (int n = key < 1e-5 ? 3 : key < 1e-2 ? 7 : 52; n; n--)
        sum = (1 + sum) * (square * ((2.0 * n - 1) * (2.0 * n - 1) / (2.0 * n * (2.0 * n + 1))));
    return min_real(sqrt(key) * (1 + sum) * RADIAN, 90);
}

double sphere_degrees(double key) {
    return key < 2 ? acute_degrees(key) : 180 - acute_degrees(max_real(4 - key, 0));
}
