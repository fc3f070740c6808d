/* How long an HDF5 file takes to read from the page cache, by the shape of its chunks. */
#include "bench/experiment.h"

#include "base/array.h"
#include "h5/writer.h"
#include "input/source.h"
#include "util/digest.h"

#include <errno.h>
#include <omp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool write_points(const char *path, const Experiment *experiment, const Rows *rows,
                         size_t dim, Failure *failure) {
    Chunking chunking = {min_size(experiment->chunk_rows, rows->count),
                         experiment->chunk_columns ? min_size(experiment->chunk_columns, dim) : dim,
                         experiment->gzip};
    H5Writer writer;
    h5_writer_open(&writer, path, "nearpair-points", 1, (OutputRules){&(Names){0}, false}, failure);
    h5_create_chunked(&writer, "points", CELL_REAL, rows->count, dim, chunking);
    h5_put_rows(&writer, "points", CELL_REAL, 0, rows->count, rows->points, 0);
    return h5_writer_close(&writer);
}

static bool read_points(const Names *paths, size_t batch, size_t dim, double *seconds,
                        uint64_t *checksum, Failure *failure) {
    Rows rows = {.count = batch};
    Source source = {0};
    bool ok =
        (RESERVE(rows.points, batch * dim) && RESERVE(rows.ids, batch)) || FAIL_MEMORY(failure);
    double start = omp_get_wtime();
    ok = ok && source_open(&source, paths, &DEFAULT_SELECTOR, false, failure);
    *seconds = 0;
    *checksum = 0;
    while (ok && rows.count == batch) {
        ok = source_read(&source, &rows, failure);
        *seconds += omp_get_wtime() - start;
        *checksum += digest_points(dim, rows.count, rows.ids, rows.points);
        start = omp_get_wtime();
    }
    source_close(&source);
    array_free(rows.points);
    array_free(rows.ids);
    return ok;
}

bool measure_reading(const Experiment *experiment, const Rows *rows, size_t dim, double *figures,
                     uint64_t *checksum, Failure *failure) {
    const char *folder = getenv("TMPDIR");
    Names paths = {0};
    bool ok =
        names_add(&paths, failure, "%s/nearpair-read-XXXXXX", folder && *folder ? folder : "/tmp");
    int descriptor = ok ? mkstemp(paths.items[0]) : -1;
    if (descriptor >= 0) {
        size_t batch = experiment->batch ? experiment->batch : rows->count + 1;
        ok = write_points(paths.items[0], experiment, rows, dim, failure) &&
             read_points(&paths, batch, dim, &figures[FIGURE_SECONDS], checksum, failure);
        (void)close(descriptor);
        (void)unlink(paths.items[0]);
    } else if (ok) {
        ok = FAIL_SYSTEM(failure, "cannot write %s: %s; set TMPDIR", paths.items[0],
                         strerror(errno));
    }
    names_free(&paths);
    return ok;
}
