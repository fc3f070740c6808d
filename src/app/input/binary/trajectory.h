/* What XTC and DCD share: frames of float32 positions, one after another. A frame is decoded whole
 * at its first read, and frames that are passed over are never decoded. */
#pragma once

#include "input/binary/packed.h"

typedef struct Trajectory Trajectory;
struct Trajectory {
    PackedReader packed;
    uint64_t frames_begun;
    uint64_t body; /* the bytes of the present frame that have not been used */
    bool is_decoded;
    float *positions; /* atom after atom */
    /* Reads a frame up to its positions, and sets `body`, the number of rows and the box. */
    bool (*begin_frame)(Trajectory *trajectory, Failure *failure);
    /* The body is held, and there is room for the positions. */
    bool (*decode)(Trajectory *trajectory, Failure *failure);
    bool needs_first_frame; /* later ones have only the atoms that move */
};

/* Sets up the reader. The format sets the two functions, and may replace `close`. */
bool trajectory_open(Trajectory *trajectory, const Selector *selector, const char *unit,
                     Failure *failure);
void trajectory_close(Reader *reader);
/* Holds `count` bytes of the frame that is being begun, or says that it is cut short. */
bool trajectory_hold(Trajectory *trajectory, uint64_t count, Failure *failure);
/* It is false. */
bool trajectory_refuse(const Trajectory *trajectory, const char *problem, Failure *failure);
void trajectory_take_box(Trajectory *trajectory, const double edges[9]);
