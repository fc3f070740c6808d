/* The L_t distance for any real t, from basic arithmetic alone. The C library's pow differs in its
 * last bit from one CPU to another, and an answer must not. */
#pragma once

#include "base/compiler.h"

/* (sum of gaps^t)^(1/t), to within a few units in the last place, without overflow or underflow. */
double power_distance(const double *gaps, size_t count, double t);
