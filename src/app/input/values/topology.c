#include "input/values/topology.h"

#include "base/array.h"
#include "base/sort.h"
#include "input/format.h"
#include "input/open.h"
#include "input/values/asked.h"

#include <inttypes.h>

enum { PIECE_ROWS = 1 << 14 };

static Reader *open_reader(const char *path, const char *labels, Failure *failure) {
    Selector selector = DEFAULT_SELECTOR;
    selector.labels = labels; /* for the format's doubts about that column */
    bool exists;
    Reader *reader = reader_open(path, &selector, failure);
    if (reader && reader->seek_frame(reader, 0, &exists, failure))
        return reader;
    reader_free(reader);
    return NULL;
}

bool topology_read(const Topology *topology, const char *option, const char *word, Asked *described,
                   Failure *failure) {
    Reader *reader = open_reader(topology->path, word, failure);
    Rows rows = {.count = PIECE_ROWS};
    size_t index;
    bool ok = reader && reader_require(reader, topology->path, option, word, &index, failure) &&
              ((RESERVE(rows.points, PIECE_ROWS * reader->dim) && RESERVE(rows.ids, PIECE_ROWS)) ||
               FAIL_MEMORY(failure));
    if (ok) {
        *described = reader->asked[index];
        described->values = (Values){0};
    }
    while (ok && rows.count) {
        rows.count = PIECE_ROWS;
        ok = reader->read(reader, &rows, failure) && reader_fetch(reader, rows.count, failure) &&
             (values_append(&described->values, &reader->asked[index].values, NULL, rows.count) ||
              FAIL_MEMORY(failure));
    }
    rows_free(&rows);
    reader_free(reader);
    return ok;
}

static uint64_t id_in(const Values *ids, size_t row) {
    long double id;
    return values_form(ids, row, &id) == FORM_INTEGER && id >= 0 ? (uint64_t)id : NO_ROW;
}

static bool order_by_id(Topology *topology, const Values *ids, Failure *failure) {
    size_t count = ids->count;
    uint32_t *order = NULL;
    bool ok = count < UINT32_MAX && RESERVE(topology->ids, count) &&
              RESERVE(topology->order, count) && RESERVE(order, count);
    for (size_t row = 0; ok && row < count; row++)
        topology->ids[row] = id_in(ids, row);
    ok = (ok && sort_by_id(&(Team){.threads = 1}, topology->ids, count, order)) ||
         FAIL_MEMORY(failure);
    for (size_t i = 0; ok && i < count; i++) {
        topology->order[i] = order[i];
        topology->ids[i] = id_in(ids, order[i]);
        if (topology->ids[i] == NO_ROW || (i && topology->ids[i] == topology->ids[i - 1]))
            ok = FAIL_INPUT(
                failure, "%s: atom %" PRIu32 " of the file has no id, or that of another; mend it",
                topology->path, order[i] + 1);
    }
    array_free(order);
    return ok;
}

bool topology_open(Topology *topology, const char *path, Failure *failure) {
    *topology = (Topology){.path = path};
    if (!is_rereadable(path))
        return FAIL_INPUT(failure, "a topology cannot come from a pipe; name a file");
    if (!(topology->reader = open_reader(path, NULL, failure)))
        return false;
    const char *format = topology->reader->format;
    bool has_ids = format == lammps_data_format.name;
    if (!has_ids && format != gro_format.name && format != pdb_format.name)
        return FAIL_INPUT(failure, "%s is %s; a topology is a GRO, PDB or LAMMPS data file", path,
                          format);
    Asked first = {0};
    bool ok = topology_read(topology, "--topology", "number:0", &first, failure) &&
              (!has_ids || order_by_id(topology, &first.values, failure));
    topology->atoms = first.values.count;
    values_free(&first.values);
    return ok;
}

void topology_close(Topology *topology) {
    reader_free(topology->reader);
    array_free(topology->ids);
    array_free(topology->order);
    *topology = (Topology){0};
}

bool topology_check_count(const Topology *topology, const char *input, uint64_t rows, bool is_whole,
                          Failure *failure) {
    return !topology->reader || rows == topology->atoms || (!is_whole && rows < topology->atoms) ||
           FAIL_INPUT(failure,
                      "the topology %s has %" PRIu64 " atoms, but %s has %s%" PRIu64
                      "; give one with the same atoms, in the same order",
                      topology->path, topology->atoms, input, is_whole ? "" : "at least ", rows);
}

static uint64_t row_with_id(const Topology *topology, uint64_t id) {
    size_t low = 0;
    for (size_t span = topology->atoms; span > 1; span -= span / 2)
        low += topology->ids[low + span / 2] <= id ? span / 2 : 0;
    return topology->ids[low] == id ? topology->order[low] : NO_ROW;
}

bool topology_find_rows(const Topology *topology, const char *input, uint64_t first, size_t count,
                        const Values *ids, uint64_t *rows, Failure *failure) {
    if (!topology_check_count(topology, input, first + count, false, failure))
        return false;
    for (size_t i = 0; !ids && i < count; i++)
        rows[i] = topology->order ? topology->order[first + i] : first + i;
    for (size_t i = 0; ids && i < count; i++) {
        rows[i] = row_with_id(topology, id_in(ids, i));
        if (rows[i] == NO_ROW)
            return FAIL_INPUT(
                failure,
                "%s, row %" PRIu64
                ": the topology %s has no atom with its id; give the data file of this run",
                input, first + i, topology->path);
    }
    return true;
}
