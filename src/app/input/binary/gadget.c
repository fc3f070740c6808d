/* Gadget snapshots in format 1 or 2: the chosen types of particle, each through all the files of
 * the snapshot. Positions and ids lie far apart, so each has a stream of its own. */
#include "base/array.h"
#include "input/binary/gadget_file.h"
#include "input/binary/packed.h"
#include "input/pieces.h"

#include <inttypes.h>

enum { ID_COLUMN = 3, MASS_COLUMN = 5 };

typedef struct Cursor {
    Bytes *bytes;
    size_t piece; /* that `bytes` has open, or SIZE_MAX */
} Cursor;

typedef struct Gadget {
    PackedReader packed;
    Names paths;
    GadgetFile *files;
    bool is_piped; /* so it is one file, which is checked as it is read */
    size_t types[GADGET_TYPES], type_count;
    size_t part;   /* parts go type by type, and within a type file by file */
    uint64_t done; /* rows of the part */
    Cursor positions, ids, masses;
    Bytes id_bytes, mass_bytes;
} Gadget;

static bool move_cursor(const Gadget *gadget, Cursor *cursor, size_t piece, uint64_t place,
                        Failure *failure) {
    if (cursor->piece != piece || place < bytes_position(cursor->bytes)) {
        bytes_close(cursor->bytes);
        cursor->piece = piece;
        if (!bytes_open(cursor->bytes, gadget->paths.items[piece], failure))
            return false;
    }
    return bytes_skip(cursor->bytes, place - bytes_position(cursor->bytes), failure);
}

static bool reach_masses(Gadget *gadget, size_t count, Packed *packed, Failure *failure) {
    size_t piece = gadget->part % gadget->paths.count;
    const GadgetFile *file = &gadget->files[piece];
    size_t own = gadget->types[gadget->part / gadget->paths.count];
    *packed = (Packed){.type = {'f', 8, false}, .values = (const char *)&file->type_masses[own]};
    if (file->type_masses[own] != 0)
        return true;
    if (!file->masses.start || gadget->is_piped)
        return FAIL_INPUT(
            failure,
            "%s has no masses for PartType%zu that can be read, in its header or in a block; write "
            "the snapshot as HDF5, or count each particle as 1 with --mass ''",
            input_name(gadget->paths.items[piece]), own);
    uint64_t row = gadget->done;
    for (size_t type = 0; type < own; type++)
        row += file->type_masses[type] == 0 ? file->counts[type] : 0;
    size_t stride = file->masses.type.bytes;
    if (!move_cursor(gadget, &gadget->masses, piece, file->masses.start + row * stride, failure) ||
        !bytes_need(gadget->masses.bytes, count * stride, failure))
        return false;
    *packed =
        (Packed){.type = file->masses.type, .values = gadget->masses.bytes->at, .stride = stride};
    return true;
}

static bool reach_column(PackedReader *reader, size_t column, size_t count, Packed *packed,
                         Failure *failure) {
    Gadget *gadget = (Gadget *)reader;
    if (column == MASS_COLUMN)
        return reach_masses(gadget, count, packed, failure);
    size_t piece = gadget->part % gadget->paths.count;
    const GadgetFile *file = &gadget->files[piece];
    uint64_t row = gadget->done;
    for (size_t type = 0; type < gadget->types[gadget->part / gadget->paths.count]; type++)
        row += file->counts[type];
    bool is_id = column >= ID_COLUMN;
    GadgetBlock block = is_id ? file->ids : file->positions;
    Cursor *cursor = is_id ? &gadget->ids : &gadget->positions;
    size_t stride = (is_id ? 1 : 3) * block.type.bytes;
    if (!block.start || (is_id && gadget->is_piped))
        return FAIL_INPUT(
            failure,
            gadget->is_piped ? "%s has its ids apart from the positions, which cannot be streamed; "
                               "name a file"
                             : "%s has no block of ids; leave out the option that names them",
            input_name(gadget->paths.items[piece]));
    if (!move_cursor(gadget, cursor, piece, block.start + row * stride, failure) ||
        !bytes_need(cursor->bytes, count * stride, failure))
        return false;
    *packed = (Packed){.type = block.type,
                       .values = cursor->bytes->at + (is_id ? 0 : column * block.type.bytes),
                       .stride = stride};
    return true;
}

static bool read_rows(Reader *reader, Rows *rows, Failure *failure) {
    Gadget *gadget = (Gadget *)reader;
    size_t pieces = gadget->paths.count;
    while (gadget->part < gadget->type_count * pieces) {
        const GadgetFile *file = &gadget->files[gadget->part % pieces];
        uint64_t left = file->counts[gadget->types[gadget->part / pieces]] - gadget->done;
        if (left) {
            rows->count = min_size(min_size(rows->count, left), READ_AT_ONCE / 64);
            bool ok = unpack_rows(&gadget->packed, rows, failure);
            gadget->done += rows->count;
            return ok;
        }
        gadget->done = 0;
        if (++gadget->part == gadget->type_count && gadget->is_piped &&
            !gadget_check_rest(gadget->files, gadget->positions.bytes, failure))
            return false;
    }
    rows->count = 0;
    return true;
}

static bool check_totals(const Gadget *gadget, Failure *failure) {
    for (size_t type = 0; gadget->paths.count > 1 && type < GADGET_TYPES; type++) {
        uint64_t sum = 0;
        for (size_t piece = 0; piece < gadget->paths.count; piece++)
            sum += gadget->files[piece].counts[type];
        if ((uint32_t)sum != gadget->files->totals[type])
            return FAIL_INPUT(failure,
                              "%s: PartType%zu has %" PRIu64 " particles in %zu files, but the "
                              "header's total is %" PRIu64 "; a piece belongs to another snapshot",
                              gadget->paths.items[0], type, sum, gadget->paths.count,
                              gadget->files->totals[type]);
    }
    return true;
}

/* Goes through every file once, so that any fault shows before the work starts. */
static bool survey(Gadget *gadget, Failure *failure) {
    Reader *reader = &gadget->packed.base.reader;
    Bytes *bytes = &gadget->packed.base.bytes;
    GadgetFile named;
    if (!gadget_read_header(&named, bytes, failure))
        return false;
    gadget->is_piped = !is_rereadable(bytes->path);
    if (!(named.files > 1 ? add_pieces(bytes->path, (double)named.files, &gadget->paths, failure)
                          : names_add(&gadget->paths, failure, "%s", bytes->path)))
        return false;
    if (!RESERVE(gadget->files, gadget->paths.count))
        return FAIL_MEMORY(failure);
    gadget->files[0] = named;
    gadget->positions = (Cursor){bytes, gadget->is_piped ? 0 : SIZE_MAX};
    gadget->ids = (Cursor){&gadget->id_bytes, SIZE_MAX};
    gadget->masses = (Cursor){&gadget->mass_bytes, SIZE_MAX};
    reader->own_mass = "Masses";
    reader->snapshot = gadget->is_piped ? 0 : file_identity(gadget->paths.items[0]);
    for (size_t piece = 0; !gadget->is_piped && piece < gadget->paths.count; piece++) {
        GadgetFile *file = &gadget->files[piece];
        Bytes *own = gadget->ids.bytes;
        if (!move_cursor(gadget, &gadget->ids, piece, 0, failure) ||
            !gadget_read_header(file, own, failure) || !gadget_check_rest(file, own, failure) ||
            !names_add(&reader->files, failure, "%s", gadget->paths.items[piece]))
            return false;
        if (named.files > 1 && (file->files != named.files || file->time != named.time))
            return FAIL_INPUT(failure,
                              "%s has another time or number of files than %s, so it belongs to "
                              "another snapshot; restore the right piece",
                              own->name, bytes->name);
    }
    bytes->path = gadget->paths.items[0]; /* the one that it was opened by need not last */
    bytes->name = input_name(bytes->path);
    return check_totals(gadget, failure);
}

static bool list_types(const GadgetFile *file, Names *sets, Failure *failure) {
    for (size_t type = 0; type < GADGET_TYPES; type++)
        if ((file->counts[type] || (file->files > 1 && file->totals[type])) &&
            !names_add(sets, failure, "PartType%zu", type))
            return false;
    return true;
}

static bool list_sets(Bytes *bytes, Names *sets, Failure *failure) {
    GadgetFile file;
    return gadget_read_header(&file, bytes, failure) && list_types(&file, sets, failure);
}

/* `word` is as in HDF5: PartType1, or /PartType1/Coordinates. False if it means none of `sets`. */
static bool add_type(Gadget *gadget, const Names *sets, char *word) {
    word += strspn(word, "/");
    char *slash = strchr(word, '/');
    if (slash && (!slash[1] || strcmp(slash, "/Coordinates") == 0))
        *slash = 0;
    if (names_find(sets, word) == SIZE_MAX)
        return false;
    size_t type = (size_t)(word[strlen("PartType")] - '0');
    for (size_t i = 0; i < gadget->type_count; i++)
        if (gadget->types[i] == type || (gadget->is_piped && gadget->types[i] > type))
            return false;
    gadget->types[gadget->type_count++] = type;
    for (size_t piece = 0; piece < gadget->paths.count; piece++)
        gadget->packed.base.reader.rows += gadget->files[piece].counts[type];
    return true;
}

static bool choose_types(Gadget *gadget, const char *list, Failure *failure) {
    const char *name = gadget->packed.base.bytes.name;
    Names sets = {0};
    Names words = {0};
    gadget->packed.base.reader.rows = 0;
    bool ok = list_types(gadget->files, &sets, failure);
    list = list ? list : sets.count == 1 ? sets.items[0] : "";
    ok = ok && names_split(&words, list, ",", failure);
    if (ok && !words.count && sets.count)
        ok = FAIL_INPUT(failure,
                        "%s has %zu point sets; choose one, or join several with commas:", name,
                        sets.count) ||
             append_sets(&sets, failure);
    for (size_t i = 0; ok && i < words.count; i++)
        ok = add_type(gadget, &sets, words.items[i]) ||
             FAIL_INPUT(failure, "%s has no %s, or it is listed %s; its point sets are:", name,
                        words.items[i], gadget->is_piped ? "out of order" : "twice") ||
             append_sets(&sets, failure);
    names_free(&sets);
    names_free(&words);
    return ok;
}

static void close_gadget(Reader *reader) {
    Gadget *gadget = (Gadget *)reader;
    byte_reader_close(reader);
    bytes_close(&gadget->id_bytes);
    bytes_close(&gadget->mass_bytes);
    names_free(&gadget->paths);
    array_free(gadget->files);
}

static bool open_gadget(ByteReader *base, const Selector *selector, Failure *failure) {
    Gadget *gadget = (Gadget *)base;
    Reader *reader = &base->reader;
    reader->read = read_rows;
    reader->close = close_gadget;
    gadget->packed.reach = reach_column;
    if (!survey(gadget, failure) || !choose_types(gadget, selector->dataset, failure) ||
        !names_split(&reader->columns, "x y z ParticleIDs id Masses", " ", failure) ||
        !packed_choose_columns(&gadget->packed,
                               (ColumnOffer){.count = reader->columns.count, .usual = "x,y,z"},
                               selector, failure))
        return false;
    double side = gadget->files->box;
    if (side > 0)
        reader_take_box(reader, (double[]){side, 0, 0, 0, side, 0, 0, 0, side}, reader->axes);
    else
        reader->no_box = "its header has no BoxSize";
    return true;
}

const Format gadget_format = {.name = "a Gadget binary snapshot",
                              .reader_bytes = sizeof(Gadget),
                              .recognises = is_gadget,
                              .open = open_gadget,
                              .list_sets = list_sets};
