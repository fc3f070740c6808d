#include "output/kept/formats.h"

#include "input/open.h"
#include "util/output_file.h"

#include <errno.h>

bool write_bytes(const Kept *kept, const void *bytes, size_t count, Failure *failure) {
    return !count || fwrite(bytes, 1, count, kept->out) == count ||
           fail_write(kept->path, strerror(errno), failure);
}

bool hold_stored_bytes(const Kept *kept, uint64_t start, size_t count, Bytes *bytes,
                       Failure *failure) {
    return bytes_open(bytes, kept->source->inputs.items[0], failure) &&
           bytes_skip(bytes, start, failure) && bytes_need(bytes, count, failure);
}

bool copy_stored_bytes(const Kept *kept, uint64_t start, uint64_t count, Failure *failure) {
    Bytes bytes;
    bool to_end = count == UINT64_MAX;
    bool ok = hold_stored_bytes(kept, start, 0, &bytes, failure);
    while (ok && count && (ok = (to_end ? bytes_fill : bytes_need)(&bytes, 1, failure)) &&
           bytes_held(&bytes)) {
        size_t some = min_size(count, bytes_held(&bytes));
        ok = write_bytes(kept, bytes.at, some, failure);
        bytes.at += some;
        count -= some;
    }
    bytes_close(&bytes);
    return ok;
}

bool visit_kept_records(const Kept *kept, RecordVisitor *visit, void *job, Failure *failure) {
    const Source *source = kept->source;
    uint64_t row = 0;
    bool ok = true;
    for (size_t input = 0; ok && input < source->inputs.count; input++) {
        const char *path = source->inputs.items[input];
        Reader *reader = reader_open(path, &kept->selector, failure);
        Bytes bytes = {0};
        ok = reader && bytes_open(&bytes, path, failure) &&
             bytes_skip(&bytes, reader->stored.start, failure);
        for (uint64_t end = ok ? min_size(row + reader->rows, source->row) : 0; ok && row < end;
             row++) {
            size_t stride = reader->stored.stride;
            ok = (bytes_held(&bytes) >= stride || bytes_need(&bytes, stride, failure)) &&
                 (!kept->rows[row] || visit(job, bytes.at, failure));
            bytes.at += ok ? stride : 0;
        }
        bytes_close(&bytes);
        reader_free(reader);
    }
    return ok;
}

static bool write_record(void *job, const char *record, Failure *failure) {
    const Kept *kept = job;
    return write_bytes(kept, record, kept->model->stored.stride, failure);
}

bool write_kept_records(const Kept *kept, Failure *failure) {
    return visit_kept_records(kept, write_record, (void *)kept, failure);
}
