#include "base/array.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { HUGE_PAGE = 2 << 20, MAP_FROM = 256 << 10 };

static size_t round_up(size_t bytes, size_t unit) {
    return (bytes + unit - 1) / unit * unit;
}

static char *map_zeros(size_t bytes) {
    char *block = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (block == MAP_FAILED)
        return NULL;
    (void)madvise(block, bytes, MADV_HUGEPAGE); /* a hint: small pages work too */
    return block;
}

/* The sanitizers know neither the ends of mappings nor mremap, so their builds use the heap. */
static bool is_mapped(size_t bytes) {
#ifdef NEARPAIR_SANITIZED
    (void)bytes;
    return false;
#else
    return bytes >= MAP_FROM;
#endif
}

static char *resize_block(char *old, size_t old_bytes, size_t bytes) {
    if (old && is_mapped(old_bytes)) {
        char *moved = mremap(old, old_bytes, bytes, MREMAP_MAYMOVE);
        return moved == MAP_FAILED ? NULL : moved;
    }
    char *block = is_mapped(bytes) ? map_zeros(bytes) : aligned_alloc(ARRAY_HEADER_BYTES, bytes);
    if (!block)
        return NULL;
    if (old)
        memcpy(block, old, old_bytes);
    if (!is_mapped(bytes))
        memset(block + old_bytes, 0, bytes - old_bytes);
    free(old);
    return block;
}

bool array_grow(void *place, size_t count, size_t element_bytes) {
    if (count > SIZE_MAX / 4 / element_bytes)
        return false;
    char *array;
    memcpy(&array, place, sizeof array);
    size_t old_bytes = array ? array_bytes(array) + ARRAY_HEADER_BYTES : 0;
    size_t bytes = max_size(count * element_bytes + ARRAY_HEADER_BYTES, old_bytes + old_bytes / 2);
    bytes = round_up(bytes, ARRAY_HEADER_BYTES);
    if (is_mapped(bytes))
        bytes = round_up(bytes, HUGE_PAGE);
    char *block = resize_block(array ? array - ARRAY_HEADER_BYTES : NULL, old_bytes, bytes);
    if (!block)
        return false;
    *(size_t *)block = bytes - ARRAY_HEADER_BYTES;
    array = block + ARRAY_HEADER_BYTES;
    memcpy(place, &array, sizeof array);
    return true;
}

void array_free(void *array) {
    if (!array)
        return;
    char *block = (char *)array - ARRAY_HEADER_BYTES;
    size_t bytes = array_bytes(array) + ARRAY_HEADER_BYTES;
    if (is_mapped(bytes))
        (void)munmap(block, bytes);
    else
        free(block);
}
