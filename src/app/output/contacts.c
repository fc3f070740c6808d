#include "output/contacts.h"

#include "base/array.h"
#include "base/random.h"
#include "util/rows.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum { ROWS_AT_ONCE = 1 << 14 };
static const char LOG_HEADER[sizeof(Contact)] = "nearpair-contacts-log 1\n";

static bool put_rows(Contacts *contacts, bool begins, Failure *failure) {
    const Contact *rows = contacts->pending;
    const Column columns[] = {
        {.name = "batch", .type = CELL_COUNT, .cells = &rows->batch, .stride = sizeof *rows},
        {.name = "a",
         .type = CELL_COUNT,
         .cells = &rows->a,
         .stride = sizeof *rows,
         .copies = contacts->copies[0],
         .prefix = "a_",
         .has_gaps = contacts->has_gaps},
        {.name = "b",
         .type = CELL_COUNT,
         .cells = &rows->b,
         .stride = sizeof *rows,
         .copies = contacts->copies[1],
         .prefix = "b_",
         .has_gaps = contacts->has_gaps},
        {.name = "formed", .type = CELL_FLAG, .cells = contacts->formed},
        {0}};
    size_t count = contacts->count;
    contacts->count = 0;
    for (size_t i = 0; i < count; i++) {
        contacts->formed[i] = rows[i].formed;
        if (contacts->log)
            contacts->digest =
                mix_bits(mix_bits(mix_bits(contacts->digest + 2 * rows[i].batch + rows[i].formed) +
                                  rows[i].a) +
                         rows[i].b);
    }
    return begins ? table_begin(&contacts->table, TO_BOTH, columns, UNKNOWN_COUNT, failure)
                  : table_add(&contacts->table, TO_BOTH, columns, count, failure);
}

static bool check_log(const Contacts *contacts, bool ok, Failure *failure) {
    return ok || fail_write(contacts->log_path, strerror(errno), failure);
}

static bool flush(Contacts *contacts, Failure *failure) {
    return (!contacts->log || check_log(contacts,
                                        fwrite(contacts->pending, sizeof(Contact), contacts->count,
                                               contacts->log) == contacts->count,
                                        failure)) &&
           put_rows(contacts, false, failure);
}

void contacts_log_path(const char *checkpoint, char *path, size_t size) {
    format_text(path, size, "%s.contacts", checkpoint);
}

static bool open_log(Contacts *contacts, const char *checkpoint, Failure *failure) {
    contacts_log_path(checkpoint, contacts->log_path, sizeof contacts->log_path);
    int file = open(contacts->log_path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (!check_log(contacts, file >= 0 && (contacts->log = fdopen(file, "r+")), failure)) {
        if (file >= 0)
            (void)close(file);
        return false;
    }
    char header[sizeof LOG_HEADER];
    size_t count = fread(header, 1, sizeof header, contacts->log);
    if (memcmp(header, LOG_HEADER, count) != 0)
        return FAIL_INPUT(failure,
                          "%s is no log of contacts that this nearpair knows; move it away, or "
                          "name another --checkpoint",
                          contacts->log_path);
    return check_log(contacts,
                     fseek(contacts->log, 0, SEEK_SET) == 0 &&
                         fwrite(LOG_HEADER, sizeof LOG_HEADER, 1, contacts->log) == 1 &&
                         fflush(contacts->log) == 0,
                     failure);
}

bool contacts_begin(Contacts *contacts, const char *checkpoint, Failure *failure) {
    return ((RESERVE(contacts->pending, ROWS_AT_ONCE) && RESERVE(contacts->formed, ROWS_AT_ONCE)) ||
            FAIL_MEMORY(failure)) &&
           (!checkpoint || open_log(contacts, checkpoint, failure)) &&
           put_rows(contacts, true, failure);
}

bool contacts_resume(Contacts *contacts, uint64_t rows, uint64_t digest, Failure *failure) {
    FILE *log = contacts->log;
    while (rows && (contacts->count = fread(contacts->pending, sizeof(Contact),
                                            min_size(rows, ROWS_AT_ONCE), log))) {
        rows -= contacts->count;
        if (!put_rows(contacts, false, failure))
            return false;
    }
    if (rows || contacts->digest != digest)
        return FAIL_INPUT(failure,
                          "%s does not have the contacts that its checkpoint counts; restore it, "
                          "or remove the checkpoint to start afresh",
                          contacts->log_path);
    off_t end = ftello(log);
    return check_log(
        contacts, end >= 0 && fseeko(log, end, SEEK_SET) == 0 && ftruncate(fileno(log), end) == 0,
        failure);
}

bool contacts_add(Contacts *contacts, uint64_t batch, const IdPairs *before, const IdPairs *after,
                  BatchRecord *record, Failure *failure) {
    record->formed = record->broken = 0;
    for (size_t i = 0, k = 0; i < before->count || k < after->count;) {
        int order = id_pairs_compare(before, i, after, k);
        if (order)
            contacts->pending[contacts->count++] =
                order < 0 ? (Contact){batch, before->a[i], before->b[i], 0}
                          : (Contact){batch, after->a[k], after->b[k], 1};
        record->broken += order < 0;
        record->formed += order > 0;
        i += order <= 0;
        k += order >= 0;
        if (contacts->count == ROWS_AT_ONCE && !flush(contacts, failure))
            return false;
    }
    return true;
}

bool contacts_sync(Contacts *contacts, Failure *failure) {
    return flush(contacts, failure) &&
           check_log(contacts, fflush(contacts->log) == 0 && fsync(fileno(contacts->log)) == 0,
                     failure);
}

bool contacts_close(Contacts *contacts, Failure *failure) {
    if (contacts->count && !failure->status)
        (void)flush(contacts, failure);
    if (contacts->log)
        (void)check_log(contacts, fclose(contacts->log) == 0, failure);
    array_free(contacts->pending);
    array_free(contacts->formed);
    return table_close(&contacts->table, failure);
}
