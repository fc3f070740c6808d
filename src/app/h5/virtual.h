/* Reads a virtual dataset from its sources, one at a time, where they are plain blocks of rows or
 * of frames. That gives each source the speed of chunks.h, and holds the cache of only one. Any
 * other mapping is left to HDF5. */
#pragma once

#include "h5/chunks.h"

typedef struct VirtualReader {
    bool listed;
    struct Mapping *mappings;
    size_t count, current;
    SlabReader source; /* of the current mapping; its dataset is 0 if none is open */
    char path[H5_PATH];
    Slab taken; /* the part of it that is mapped */
} VirtualReader;

/* As slab_read of `whole`, the virtual dataset's own reader. `self` starts as zeros. */
bool virtual_read(VirtualReader *self, SlabReader *whole, const Slab *slab, char *to,
                  const char *file_name, Failure *failure);
void virtual_close(VirtualReader *self);
