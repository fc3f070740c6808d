/* The magnitudes that a coordinate may have, so that no square overflows or underflows. */
#pragma once

#include "base/compiler.h"

#include <math.h>

#define MIN_MAGNITUDE 1e-135
#define MAX_MAGNITUDE 1e150
#define MIN_PERIOD 1e-100 /* so that a periodic image is in range too */

static inline bool coordinate_in_range(double value) {
    double magnitude = fabs(value);
    return (magnitude <= MAX_MAGNITUDE) & ((magnitude >= MIN_MAGNITUDE) | (magnitude == 0));
}

static inline bool period_in_range(double period) {
    return period == 0 || (period >= MIN_PERIOD && period <= MAX_MAGNITUDE);
}

/* Brings a computed coordinate into range, and -0 to +0. */
static inline double flush_tiny(double value) {
    return fabs(value) < MIN_MAGNITUDE ? 0 : value;
}
