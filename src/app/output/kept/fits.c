/* Kept FITS: the primary header, and the table with all its cards and any heap. The checksums of
 * the table would be false, so they go. */
#include "output/kept/formats.h"

#include <inttypes.h>
#include <stdlib.h>

enum { CARD = 80, VALUE_START = 10, BLOCK = 2880 };

/* Any comment stays. */
static void set_card(char *card, uint64_t value) {
    char text[CARD + 1];
    const char *comment = memchr(card, '/', CARD);
    format_text(text, sizeof text, "%.*s%20" PRIu64 " %-49.*s", VALUE_START, card, value,
                comment ? (int)(card + CARD - comment) : 0, comment ? comment : "");
    memcpy(card, text, CARD);
}

/* Returns the bytes that follow the rows. */
static uint64_t mend_cards(const Kept *kept, char *cards, size_t size) {
    uint64_t after_rows = 0;
    for (char *card = cards; card < cards + size && memcmp(card, "END     ", 8) != 0;
         card += CARD) {
        char text[CARD + 1];
        format_text(text, sizeof text, "%.*s", CARD, card);
        uint64_t value = strtoull(text + VALUE_START, NULL, 10);
        if (memcmp(card, "NAXIS2  ", 8) == 0)
            set_card(card, kept->count);
        else if (memcmp(card, "THEAP   ", 8) == 0 && value)
            set_card(card, value + (kept->count - kept->model->rows) * kept->model->stored.stride);
        else if (memcmp(card, "PCOUNT  ", 8) == 0)
            after_rows = value;
        else if (memcmp(card, "CHECKSUM", 8) == 0 || memcmp(card, "DATASUM ", 8) == 0)
            memset(card, ' ', CARD);
    }
    return after_rows;
}

static uint64_t padding_after(uint64_t bytes) {
    return (BLOCK - bytes % BLOCK) % BLOCK;
}

bool write_kept_fits(const Kept *kept, Failure *failure) {
    const Stored *stored = &kept->model->stored;
    size_t size = stored->start - stored->header;
    uint64_t rows_end = stored->start + kept->model->rows * stored->stride;
    Bytes header;
    bool ok = hold_stored_bytes(kept, stored->header, size, &header, failure);
    uint64_t heap = ok ? mend_cards(kept, header.at, size) : 0;
    char padding[BLOCK];
    memset(padding, ok && bytes_start_with(&header, "XTENSION= 'TABLE") ? ' ' : 0, sizeof padding);
    set_quiet(true);
    ok = ok && copy_stored_bytes(kept, 0, stored->lead, failure) &&
         write_bytes(kept, header.at, size, failure) && write_kept_records(kept, failure) &&
         copy_stored_bytes(kept, rows_end, heap, failure) &&
         write_bytes(kept, padding, padding_after(kept->count * stored->stride + heap), failure);
    set_quiet(false);
    uint64_t end = rows_end + heap + padding_after(rows_end + heap);
    ok =
        ok && bytes_skip(&header, end - stored->header, failure) && bytes_fill(&header, 1, failure);
    if (ok && (stored->header > stored->lead || bytes_held(&header)))
        note("%s has the primary header and this table; the input's other extensions are dropped",
             kept->path);
    bytes_close(&header);
    return ok;
}
