/* libFuzzer target: the input is a file, but for its last two bytes, which pick the options.
 * Reading must end in points or in status 2. $FUZZ_FORMAT keeps it to one format's parser. */
#include "input/format.h"
#include "input/reread.h"
#include "input/source.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { ROWS = 64 };

static bool read_through(Source *source, Failure *failure) {
    static double points[ROWS * MAX_DIM];
    static uint64_t ids[ROWS];
    const char *only = getenv("FUZZ_FORMAT");
    if (only && !strcasestr(source->reader->format, only))
        return false;
    bool more = true;
    for (int frame = 0; more && frame < 8; frame++) {
        for (Rows rows = {ROWS, points, ids}; rows.count == ROWS;)
            if (!source_read(source, &rows, failure))
                return true;
        if (!source_next_frame(source, &more, failure))
            break;
    }
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const char *const columns[] = {NULL, NULL, "1,0", "x,y"};
    static const char *const others[] = {NULL, "1", "3", "7"};
    int file = memfd_create("fuzz", 0);
    if (file < 0 || write(file, data, size - min_size(size, 2)) < 0)
        abort();
    unsigned bits = size ? data[size - 1] : 0;
    unsigned more = size > 1 ? data[size - 2] : 0;
    Selector selector = DEFAULT_SELECTOR;
    selector.labels = others[more & 3];
    selector.quantities[PRIORITY] = others[more >> 2 & 3];
    selector.sphere = more & 16;
    selector.dataset = more & 32 ? "PartType1,PartType0" : NULL;
    const Names where = {(char *[]){"2>=0", "0!=a,1,"}, 2};
    selector.where = (more & 80) == 80 ? &where : NULL;
    selector.columns = columns[bits & 3];
    selector.skip_invalid = bits & 4;
    selector.ids = bits & 8 ? "0" : NULL;
    selector.transpose = (bits & 48) == 48;
    selector.header = (bits & 48) == 32 ? "yes" : NULL;
    selector.decimal = bits & 64 ? "comma" : NULL;
    selector.frame = bits & 128 ? 1 : UNKNOWN_COUNT;
    Failure failure = {0};
    Names paths = {0};
    Source source = {0};
    Copies copies = {0};
    bool wanted =
        !names_add(&paths, &failure, "/proc/self/fd/%d", file) ||
        !source_open(&source, &paths, &selector, true, &failure) ||
        (more & 64 && !source_columns_copy(&source.columns, "--with", "all", &copies, &failure)) ||
        read_through(&source, &failure);
    if (!copies_finish(&copies, (Team){.threads = 1}, true))
        abort();
    copies_free(&copies);
    if (wanted && more & 128)
        describe_points(&paths, &selector, false, (Described[]){{.id = 1}, {.id = 0}}, 2);
    if (failure.status && failure.status != STATUS_BAD_INPUT)
        abort();
    source_close(&source);
    names_free(&paths);
    (void)close(file);
    return wanted ? 0 : -1;
}
