#include "store/id_pages.h"

#include <string.h>

enum { MOST_PAGES = (1 << (32 - ID_PAGE_BITS)) - 1 };
#define UNUSED_PAGE UINT64_MAX

static size_t next_cell(const IdPages *pages, size_t at) {
    return (at + 1) & (pages->directory_size - 1);
}

static void enter_page(IdPages *pages, uint32_t page) {
    size_t at = id_pages_home(pages, pages->numbers[page]);
    while (pages->directory[at])
        at = next_cell(pages, at);
    pages->directory[at] = page;
}

/* The pages after it in its run are entered again, so that no search stops short of them. */
static void drop_page(IdPages *pages, uint32_t page) {
    size_t at = id_pages_home(pages, pages->numbers[page]);
    while (pages->directory[at] != page)
        at = next_cell(pages, at);
    pages->directory[at] = 0;
    for (uint32_t other; (other = pages->directory[at = next_cell(pages, at)]);) {
        pages->directory[at] = 0;
        enter_page(pages, other);
    }
    pages->numbers[page] = UNUSED_PAGE;
    pages->spare.items[pages->spare.count++] = page;
    pages->count--;
}

static bool grow_directory(IdPages *pages) {
    size_t size = max_size(2 * pages->directory_size, 64);
    if (!RESERVE(pages->numbers, size / 4 + 1) || !RESERVE(pages->spare.items, size / 4 + 1) ||
        !RESERVE(pages->directory, size))
        return false;
    memset(pages->directory, 0, size * sizeof *pages->directory);
    pages->directory_size = size;
    pages->high = max_size(pages->high, 1);
    for (uint32_t page = 1; page < pages->high; page++)
        if (pages->numbers[page] != UNUSED_PAGE)
            enter_page(pages, page);
    return true;
}

bool id_pages_create(Team *team, IdPages *pages, const uint64_t *ids, List *which, size_t most) {
    size_t made = 0;
    size_t touched = pages->high;
    bool ok = true;
    bool fits = true;
    for (size_t i = 0; i < which->count; i++) {
        uint64_t id = ids[which->items[i]];
        if (id_pages_code(pages, id))
            continue;
        if (!(fits = pages->count < min_size(most, MOST_PAGES)) ||
            !(ok = 4 * pages->count < pages->directory_size || grow_directory(pages)))
            break;
        uint32_t page =
            pages->spare.count ? pages->spare.items[--pages->spare.count] : (uint32_t)pages->high++;
        pages->numbers[page] = id >> ID_PAGE_BITS;
        pages->count++;
        enter_page(pages, page);
        which->items[made++] = page;
    }
    if (ok && fits && (ok = RESERVE(pages->entries, pages->high * ID_PAGE))) {
        parallel_touch(team, pages->entries + touched * ID_PAGE,
                       (pages->high - touched) * ID_PAGE * sizeof *pages->entries);
        return true;
    }
    while (made) {
        uint32_t page = which->items[--made];
        drop_page(pages, page);
        if (page >= touched) { /* it has no entries, so it cannot be a spare */
            pages->spare.count--;
            pages->high--;
        }
    }
    return ok;
}

void id_pages_sweep(IdPages *pages, size_t count) {
    static const uint32_t empty[ID_PAGE];
    for (count = min_size(count, pages->high); pages->count && count--;) {
        size_t page = pages->next_to_sweep = pages->next_to_sweep % (pages->high - 1) + 1;
        if (pages->numbers[page] != UNUSED_PAGE &&
            memcmp(pages->entries + page * ID_PAGE, empty, sizeof empty) == 0)
            drop_page(pages, (uint32_t)page);
    }
}

void id_pages_free(IdPages *pages) {
    array_free(pages->entries);
    array_free(pages->numbers);
    array_free(pages->directory);
    list_free(&pages->spare);
    *pages = (IdPages){0};
}
