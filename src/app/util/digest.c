#include "util/digest.h"

#include "base/array.h"
#include "base/random.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

enum { BLOCK = 1 << 18, MOST_BLOCKS = 256 };

uint64_t digest_points(size_t dim, size_t count, const uint64_t *ids, const double *points) {
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t hash = ids[i] + GOLDEN_STEP;
        for (size_t axis = 0; points && axis < dim; axis++) {
            uint64_t bits;
            memcpy(&bits, &points[i * dim + axis], sizeof bits);
            hash = (hash ^ hash >> 29) * GOLDEN_STEP + bits;
        }
        sum += mix_bits(hash);
    }
    return sum;
}

static bool digest_file(const char *path, unsigned char *block, uint64_t *digest) {
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    struct stat status;
    bool ok = descriptor >= 0 && fstat(descriptor, &status) == 0;
    size_t blocks = ok && S_ISREG(status.st_mode) ? (size_t)status.st_size / BLOCK + 1 : 0;
    size_t taken = min_size(blocks, MOST_BLOCKS);
    for (size_t i = 0; ok && i < taken; i++) {
        size_t offset = i * (blocks - 1) / max_size(taken - 1, 1) * BLOCK;
        ssize_t got = pread(descriptor, block, BLOCK, (off_t)offset);
        if ((ok = got >= 0))
            *digest = mix_bits(*digest + offset + (uint64_t)got) + crc32(0, block, (unsigned)got);
    }
    if (descriptor >= 0)
        (void)close(descriptor);
    return ok;
}

bool digest_files(const Names *files, uint64_t *digest, Failure *failure) {
    unsigned char *block = NULL;
    bool ok = RESERVE(block, BLOCK) || FAIL_MEMORY(failure);
    *digest = 0;
    for (size_t i = 0; ok && i < files->count; i++)
        ok = digest_file(files->items[i], block, digest) ||
             FAIL_SYSTEM(failure, "cannot read %s: %s", files->items[i], strerror(errno));
    array_free(block);
    return ok;
}
