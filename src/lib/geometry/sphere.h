/* Places on a sphere, as unit vectors whose key is the square of the chord between them.
 *
 * Like power.h this uses basic arithmetic alone, so it is the same on every CPU. Two names of one
 * place, such as longitudes 0 and 360 or any two at a pole, give one vector. */
#pragma once

#include "base/compiler.h"

/* In degrees. The latitude is from -90 to 90. */
void sphere_vector(double longitude, double latitude, double *vector);
/* The reverse, to within rounding; the longitude is from -180 to 180. */
void sphere_angles(const double *vector, double *angles);
/* The angle of a key in degrees. It never falls as the key grows. */
double sphere_degrees(double key);
