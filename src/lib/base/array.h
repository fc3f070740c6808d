/* Growable arrays that know their own capacity. NULL is the empty array.
 *
 * Arrays start on a cache line and new elements are zero. Large ones are mapped on huge pages: they
 * grow without a copy, and capacity that is never touched takes no memory. */
#pragma once

#include "base/compiler.h"

enum { ARRAY_HEADER_BYTES = 64, SMALL_PAGE = 4096, HUGE_PAGE = 2 << 20 };

static inline size_t array_bytes(const void *array) {
    return array ? *(const size_t *)((const char *)array - ARRAY_HEADER_BYTES) : 0;
}

/* `place` is the address of the array's pointer. On failure the array is unchanged. */
bool array_grow(void *place, size_t count, size_t element_bytes);
void array_free(void *array);

static inline bool array_holds(const void *array, size_t count, size_t element_bytes) {
    return array && count <= array_bytes(array) / element_bytes;
}

/* Makes room for `count` elements, keeping the contents. False when memory runs out. */
#define RESERVE(array, count)                                                                      \
    (array_holds(array, count, sizeof *(array)) || array_grow(&(array), count, sizeof *(array)))

#define RELEASE(array) (array_free(array), (array) = NULL)
