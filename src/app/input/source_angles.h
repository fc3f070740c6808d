/* The part of a Source that deals with longitudes and latitudes. */
#pragma once

#include "input/reader.h"

/* Sets reader->angles, and says what it assumes. */
bool reader_resolve_angles(Reader *reader, const Selector *selector, const char *name,
                           Failure *failure);

/* Converts the reader's angles to degrees. */
void convert_angles(const Reader *reader, const Rows *rows);
/* Whether nothing gives the angles a unit, and the rows would fit radians. */
bool could_be_radians(const Reader *reader, const Rows *rows);

/* For a flat metric: warns if the input's positions seem to be angles. */
void warn_of_flat_angles(const Reader *reader, const Selector *selector, const char *name);
