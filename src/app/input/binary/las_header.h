/* Places in the header of a LAS file, which is little-endian, for its reader and for copies of it.
 */
#pragma once

/* WAVEFORM_START came with version 1.3, and those after it with 1.4. */
enum {
    MAJOR_VERSION = 24,
    MINOR_VERSION = 25,
    HEADER_BYTES = 94,
    POINTS_START = 96,
    RECORD_FORMAT = 104,
    RECORD_BYTES = 105,
    LEGACY_COUNT = 107,
    LEGACY_RETURNS = 111,
    SCALES = 131,
    OFFSETS = 155,
    BOUNDS = 179,
    WAVEFORM_START = 227,
    EXTENDED_START = 235,
    EXTENDED_COUNT = 243,
    COUNT = 247,
    RETURNS = 255,
    LONGEST_HEADER = 375
};
enum { FIRST_NEW_FORMAT = 6, RETURN_IN_RECORD = 14 };
