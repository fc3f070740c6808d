#include "base/array.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* A mapping is a head of small pages, then whole huge pages. So a list that is reserved for the
 * worst case and hardly used costs little, and huge pages are first touched by the loops that fill
 * them. */
enum { HEAD = 64 << 10, MAP_FROM = 256 << 10 };

static size_t round_up(size_t bytes, size_t unit) {
    return (bytes + unit - 1) / unit * unit;
}

/* Maps `bytes` at an address that is HEAD short of a huge page's. */
static char *map_aligned(size_t bytes, int access) {
    char *room = mmap(NULL, bytes + HUGE_PAGE, access, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (room == MAP_FAILED)
        return NULL;
    size_t before = round_up((uintptr_t)room + HEAD, HUGE_PAGE) - HEAD - (uintptr_t)room;
    if (before)
        (void)munmap(room, before);
    (void)munmap(room + before + bytes, HUGE_PAGE - before);
    return room + before;
}

static char *map_zeros(size_t bytes) {
    char *block = map_aligned(bytes, PROT_READ | PROT_WRITE);
    if (block)
        (void)madvise(block, bytes, MADV_HUGEPAGE); /* a hint: small pages work too */
    return block;
}

/* Huge pages move whole only to an address that is aligned as the old one was. If the move
 * fails, the kernel has as a rule unmapped the target, and another thread may own it by now. */
static char *remap(char *old, size_t old_bytes, size_t bytes) {
    char *moved = mremap(old, old_bytes, bytes, 0);
    if (moved == MAP_FAILED) {
        char *target = map_aligned(bytes, PROT_NONE);
        long flags = MREMAP_MAYMOVE | (target ? MREMAP_FIXED : 0);
        /* UCX, under many MPIs, replaces mremap, and its older releases lose the target. The call
         * above has already made it forget the old pages. */
        // NOLINTNEXTLINE(performance-no-int-to-ptr)
        moved = (char *)syscall(SYS_mremap, old, old_bytes, bytes, flags, target);
    }
    return moved == MAP_FAILED ? NULL : moved;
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
    if (old && is_mapped(old_bytes))
        return remap(old, old_bytes, bytes);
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
        bytes = HEAD + round_up(bytes - HEAD, HUGE_PAGE);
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
