#include "input/values/copies.h"

#include "base/array.h"
#include "base/random.h"
#include "input/values/numbers.h"
#include "util/print.h"

#include <math.h>

enum { AHEAD = 16 };

bool copies_add_ids(Copies *copies, const uint64_t *ids, size_t count) {
    bool are_rows = !copies->ids;
    for (size_t i = 0; are_rows && i < count; i++)
        are_rows = ids[i] == copies->rows + i;
    if (!are_rows) {
        size_t numbered = copies->ids ? 0 : copies->rows;
        if (!RESERVE(copies->ids, copies->rows + count))
            return false;
        for (size_t row = 0; row < numbered; row++)
            copies->ids[row] = row;
        memcpy(copies->ids + copies->rows, ids, count * sizeof *ids);
    }
    copies->rows += count;
    return true;
}

static size_t first_slot(const Copies *copies, uint64_t id) {
    return scale_hash(mix_bits(id), copies->slot_count);
}

/* The slot that has the id, or the free one where it belongs. */
static uint64_t *find_slot(const Copies *copies, uint64_t id) {
    size_t slot = first_slot(copies, id);
    while (copies->slots[slot] && copies->ids[copies->slots[slot] - 1] != id)
        slot = slot + 1 < copies->slot_count ? slot + 1 : 0;
    return &copies->slots[slot];
}

static bool index_ids(Copies *copies) {
    copies->slot_count = 2 * copies->rows + 1;
    if (!RESERVE(copies->slots, copies->slot_count))
        return false;
    for (size_t row = 0; row < copies->rows; row++) {
        PREFETCH(&copies->slots[first_slot(copies,
                                           copies->ids[min_size(row + AHEAD, copies->rows - 1)])]);
        *find_slot(copies, copies->ids[row]) = row + 1;
    }
    return true;
}

static bool is_utf8(const Values *values) {
    for (size_t row = 0; row < values->count; row++) {
        size_t length;
        const char *text = values_text(values, row, &length);
        for (size_t at = 0, step; at < length; at += step) {
            unsigned char letter[5] = {0};
            if ((step = (unsigned char)text[at] < 0x80))
                continue;
            memcpy(letter, text + at, min_size(length - at, 4));
            if (!(step = (size_t)letter_length(letter)))
                return false;
        }
    }
    return true;
}

static void measure(Copy *copy) {
    const Values *values = &copy->values;
    if (values->type == CELL_STRING && !is_utf8(values))
        warn("the column \"%s\" is not UTF-8, so readers of the table may fail to decode it; its "
             "bytes are copied as they are, unless you save the input as UTF-8",
             copy->name);
    copy->fits_real = true;
    for (size_t row = 0; values->type == CELL_STRING && row < values->count; row++)
        copy->longest = max_size(copy->longest, values->words[row + 1] - values->words[row]);
    uint64_t lift = values->type == CELL_INTEGER ? UINT64_C(1) << 53 : 0;
    for (size_t row = 0;
         values->type != CELL_STRING && values->type != CELL_REAL && row < values->count; row++)
        copy->fits_real &=
            values->missing[row] || values->words[row] + lift <= (UINT64_C(1) << 53) + lift;
}

bool copies_finish(Copies *copies, Team team, bool finds_types) {
    for (size_t each = 0; each < copies->count; each++) {
        Copy *copy = &copies->columns[each];
        if ((finds_types || copy->values.mark == ',') && !values_find_type(team, &copy->values))
            return false;
        copy->values.is_whole = !memchr(copy->values.missing, true, copy->values.count);
        if (finds_types)
            measure(copy);
    }
    return !copies->ids || index_ids(copies);
}

void copies_find_rows(const Copies *copies, uint64_t *ids, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (copies->ids)
            PREFETCH(&copies->slots[first_slot(copies, ids[min_size(i + AHEAD, count - 1)])]);
        ids[i] = copies->ids             ? *find_slot(copies, ids[i]) - 1
                 : ids[i] < copies->rows ? ids[i]
                                         : NO_ROW;
    }
}

void copies_free(Copies *copies) {
    for (size_t i = 0; i < copies->count; i++)
        values_free(&copies->columns[i].values);
    array_free(copies->columns);
    array_free(copies->ids);
    array_free(copies->slots);
    *copies = (Copies){0};
}
