#include "input/hdf5/points.h"

#include "input/hdf5/box.h"
#include "input/hdf5/catalog.h"
#include "input/hdf5/extra.h"
#include "input/hdf5/snapshot.h"

#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

typedef struct Hdf5Reader {
    Reader reader;
    const char *name;
    Selector selector;
    Names pieces, sets, frame_groups;
    uint64_t frame;
    /* Parts go set by set, and within a set piece by piece. One file and part are open at a time.
     */
    size_t next_part, open_piece;
    hid_t file;
    Part part;
    uint64_t row, last_row;
    bool in_part;
} Hdf5Reader;

bool is_hdf5_input(const char *path) {
    struct stat status;
    return strcmp(path, "-") != 0 && !spooled_input(path) && stat(path, &status) == 0 &&
           (S_ISDIR(status.st_mode) || (S_ISREG(status.st_mode) && h5_has_signature(path)));
}

static void close_part(Hdf5Reader *self) {
    extras_close(&self->part);
    part_close(&self->part);
}

static bool open_piece(Hdf5Reader *self, size_t piece, Failure *failure) {
    if (self->file > 0 && self->open_piece == piece)
        return true;
    close_part(self);
    h5_close(self->file);
    self->open_piece = piece;
    return (self->file = h5_open_file(self->pieces.items[piece], failure)) >= 0;
}

static bool append_choices(const Hdf5Reader *self, Failure *failure) {
    Names sets = {0};
    Failure ignored = {0};
    (void)list_sets(self->file, &self->frame_groups, &sets, &ignored);
    (void)append_sets(&sets, failure);
    names_free(&sets);
    return false;
}

/* Opens part `index` at the present frame. *present is false if the piece has none of the set. */
static bool open_part(Hdf5Reader *self, size_t index, bool *present, Failure *failure) {
    const char *set = self->sets.items[index / self->pieces.count];
    const char *file_name = self->pieces.items[index % self->pieces.count];
    char path[H5_PATH];
    h5_join(path, self->frame_groups.count ? self->frame_groups.items[self->frame] : "", set);
    if (!open_piece(self, index % self->pieces.count, failure))
        return false;
    uint64_t promised = header_rows(self->file, path, false);
    bool exists = h5_kind(self->file, path) != H5I_BADID;
    bool split = self->pieces.count > 1;
    *present = !(split && (promised == 0 || (!exists && promised == UNKNOWN_COUNT)));
    if (!*present || (self->part.file && strcmp(self->part.path, path) == 0))
        return true;
    if (!exists) {
        (void)FAIL_INPUT(failure,
                         "%s has no /%s, or it is a link to something missing; its point sets are:",
                         file_name, path);
        return append_choices(self, failure);
    }
    close_part(self);
    if (!part_open(&self->part, self->file, file_name, path, &self->selector, &self->reader.files,
                   failure))
        return false;
    return promised == UNKNOWN_COUNT || promised == self->part.rows ||
           FAIL_INPUT(failure,
                      "%s: /%s has %" PRIu64 " rows, but the header says %" PRIu64
                      "; copy the file again",
                      file_name, path, self->part.rows, promised);
}

/* Has the open part read the first `count` asked columns. */
static bool follow_asked(Hdf5Reader *self, size_t count, Failure *failure) {
    Part *part = &self->part;
    while (part->extra_count < count) {
        Asked *asked = &self->reader.asked[part->extra_count];
        bool was_good = !asked->problem;
        if (!extras_add(part, asked, &self->reader.files, failure) || (was_good && asked->problem))
            return FAIL_INPUT(failure,
                              "%s, /%s lacks the column \"%s\", which the set before it has; "
                              "choose columns that all have",
                              part->file_name, part->path, asked->name);
    }
    return true;
}

static bool open_first_part(Hdf5Reader *self, Failure *failure) {
    bool present = false;
    for (size_t index = 0; !present && index < self->sets.count * self->pieces.count; index++)
        if (!open_part(self, index, &present, failure))
            return false;
    return present;
}

static bool prepare(Reader *reader, Asked *asked, Failure *failure) {
    Hdf5Reader *self = (Hdf5Reader *)reader;
    h5_enter(self->name);
    bool ok = open_first_part(self, failure) &&
              follow_asked(self, reader->asked_count - 1, failure) &&
              extras_add(&self->part, asked, &reader->files, failure);
    h5_leave();
    return ok;
}

static bool list_others(Reader *reader, Names *names, Failure *failure) {
    Hdf5Reader *self = (Hdf5Reader *)reader;
    h5_enter(self->name);
    bool ok = open_first_part(self, failure) && extras_list(&self->part, names, failure);
    h5_leave();
    return ok;
}

static uint64_t frame_in_part(const Hdf5Reader *self) {
    return self->frame_groups.count ? 0 : self->frame;
}

static bool adopt_part(Hdf5Reader *self, bool first, Failure *failure) {
    Reader *reader = &self->reader;
    const Part *part = &self->part;
    if (self->sets.count > 1 && part->columns.count == 1)
        note("%s: --dataset joins 1-D datasets end to end; to make them the axes of points, list "
             "them with --columns",
             self->name);
    for (size_t axis = 0; !first && axis < min_size(reader->dim, part->columns.count); axis++) {
        const Names *names = &part->layout.names;
        size_t column = part->columns.index[axis];
        const char *before = reader_axis_name(reader, axis);
        if (*before && column < names->count && !is_same_axis(before, names->items[column]) &&
            !self->selector.columns)
            return FAIL_INPUT(failure,
                              "%s: coordinate %zu of /%s is \"%s\", but \"%s\" in the set before "
                              "it; name the coordinates with --columns",
                              part->file_name, axis, part->path, names->items[column], before);
    }
    for (size_t axis = 0; !first && axis < min_size(reader->dim, part->columns.count); axis++) {
        char unit[UNIT_BYTES];
        layout_unit(part->file, &part->layout, part->columns.index[axis], unit, sizeof unit);
        if (units_differ(unit, reader->units[axis]))
            return FAIL_INPUT(failure,
                              "%s: /%s is in %s, but the set before it is in %s; convert each "
                              "by itself",
                              part->file_name, part->path, unit, reader->units[axis]);
    }
    if (!first)
        return (reader->dim == part->columns.count &&
                (self->frame_groups.count || reader->frames == part->frames)) ||
               FAIL_INPUT(failure, "%s: /%s has other dimensions or frames than the set before it",
                          part->file_name, part->path);
    reader->format = self->frame_groups.count && strcmp(part->layout.format, "HDF5") == 0
                         ? "H5Part"
                         : part->layout.format;
    reader_take_columns(reader, &part->columns);
    reader->own_mass = own_mass_name(part);
    for (size_t axis = 0; axis < reader->dim; axis++)
        layout_unit(part->file, &part->layout, reader->axes[axis], reader->units[axis], UNIT_BYTES);
    reader->frames = self->frame_groups.count ? self->frame_groups.count : part->frames;
    if (self->frame < reader->frames)
        reader->no_box = part_box(part, frame_in_part(self), &reader->box);
    bool ok = true;
    for (size_t i = reader->columns.count; ok && i < part->layout.names.count; i++)
        ok = names_add(&reader->columns, failure, "%s", part->layout.names.items[i]);
    return ok;
}

/* Opens every part once, so that any fault shows before the work starts. */
static bool survey(Hdf5Reader *self, Failure *failure) {
    Reader *reader = &self->reader;
    reader->rows = 0;
    for (size_t set = 0; set < self->sets.count; set++) {
        uint64_t rows = 0;
        bool found = false;
        for (size_t piece = 0; piece < self->pieces.count; piece++) {
            bool present;
            if (!open_part(self, set * self->pieces.count + piece, &present, failure) ||
                (present && !adopt_part(self, !set && !found, failure)))
                return false;
            found |= present;
            rows += present ? self->part.rows : 0;
        }
        const char *name = self->sets.items[set];
        if (!found) {
            (void)FAIL_INPUT(failure, "no piece of %s has /%s; its point sets are:", self->name,
                             name);
            return append_choices(self, failure);
        }
        uint64_t promised = header_rows(self->file, name, true);
        if (promised != UNKNOWN_COUNT && promised != rows)
            return FAIL_INPUT(failure,
                              "%s: /%s has %" PRIu64
                              " rows in %zu files, but the header's total is %" PRIu64
                              "; a piece is missing or belongs to another snapshot",
                              self->name, name, rows, self->pieces.count, promised);
        reader->rows += rows;
    }
    return true;
}

static bool seek_frame(Reader *reader, uint64_t frame, bool *exists, Failure *failure) {
    Hdf5Reader *self = (Hdf5Reader *)reader;
    self->frame = frame;
    self->next_part = 0;
    self->row = 0;
    self->in_part = false;
    h5_enter(self->name);
    bool ok =
        (self->frame_groups.count && frame >= self->frame_groups.count) || survey(self, failure);
    h5_leave();
    *exists = frame < reader->frames;
    return ok;
}

static bool read_rows(Reader *reader, Rows *rows, Failure *failure) {
    Hdf5Reader *self = (Hdf5Reader *)reader;
    bool ok = true;
    h5_enter(self->name);
    while (ok && (!self->in_part || self->row >= self->part.rows)) {
        self->row = self->in_part ? self->row - self->part.rows : self->row;
        self->in_part = false;
        if (self->next_part == self->sets.count * self->pieces.count)
            break;
        ok = open_part(self, self->next_part++, &self->in_part, failure);
    }
    if (self->selector.gap_rows)
        rows->count = min_size(rows->count, self->selector.run_rows);
    if (!self->in_part)
        rows->count = 0;
    else if (ok)
        ok = follow_asked(self, reader->asked_count, failure) &&
             part_read(&self->part, frame_in_part(self), self->row, rows, failure) &&
             extras_read(&self->part, frame_in_part(self), self->row, rows->count, reader->asked,
                         failure);
    h5_leave();
    self->last_row = self->row;
    self->row += rows->count + self->selector.gap_rows;
    return ok;
}

static void locate(const Reader *reader, size_t index, char *text, size_t size) {
    const Hdf5Reader *self = (const Hdf5Reader *)reader;
    char frame[40] = "";
    if (self->part.frames > 1)
        format_text(frame, sizeof frame, ", frame %" PRIu64, self->frame);
    format_text(text, size, "%s, /%s%s, row %" PRIu64, self->part.file_name, self->part.path, frame,
                self->last_row + index);
}

static void close_reader(Reader *reader) {
    Hdf5Reader *self = (Hdf5Reader *)reader;
    h5_enter(self->name);
    close_part(self);
    h5_close(self->file);
    h5_leave();
    names_free(&self->pieces);
    names_free(&self->sets);
    names_free(&self->frame_groups);
}

/* Adds the set that the user means by `word`: a path, a path into one frame's group, the short
 * name of an H5MD group, or one of SWIFT's aliases, which a piece may lack. */
static bool add_named_set(Hdf5Reader *self, char *word, Failure *failure) {
    static const char *const aliases[] = {
        "GasParticles",   "DMParticles", "DMBackgroundParticles", "SinkParticles",
        "StarsParticles", "BHParticles", "NeutrinoParticles"};
    word += strspn(word, "/");
    for (size_t length = strlen(word); length && word[length - 1] == '/';)
        word[--length] = 0;
    for (size_t i = 0; i < self->frame_groups.count; i++) {
        size_t length = strlen(self->frame_groups.items[i]);
        if (strncmp(word, self->frame_groups.items[i], length) == 0 &&
            (!word[length] || word[length] == '/')) {
            self->reader.first_frame = i;
            return names_add(&self->sets, failure, "%s", word + length + (word[length] != 0));
        }
    }
    bool exists = h5_kind(self->file, word) != H5I_BADID;
    if (exists && *word) /* it is outside the frames */
        names_free(&self->frame_groups);
    for (size_t type = 0; type < LENGTH(aliases) && self->pieces.count > 1; type++)
        if (strcmp(word, aliases[type]) == 0)
            return names_add(&self->sets, failure, "PartType%zu", type);
    char path[H5_PATH];
    bool is_h5md_name =
        !exists && h5_kind(self->file, h5_join(path, "particles", word)) == H5I_GROUP;
    return names_add(&self->sets, failure, "%s", is_h5md_name ? path : word);
}

static bool choose_sets(Hdf5Reader *self, Failure *failure) {
    if (self->selector.dataset) {
        Names words = {0};
        bool ok =
            names_split(&words, self->selector.dataset, ",", failure) &&
            (words.count || FAIL_INPUT(failure, "--dataset is empty; give a path in the file"));
        for (size_t i = 0; ok && i < words.count; i++)
            ok = add_named_set(self, words.items[i], failure);
        names_free(&words);
        return ok;
    }
    /* Columns that are datasets at the root settle the choice. */
    const char *columns = self->selector.columns ? self->selector.columns : "";
    char first[H5_PATH];
    format_text(first, sizeof first, "%.*s", (int)strcspn(columns, ","), columns);
    if (!self->frame_groups.count && h5_kind(self->file, first) == H5I_DATASET)
        return names_add(&self->sets, failure, "%s", "");
    if (!list_sets(self->file, &self->frame_groups, &self->sets, failure))
        return false;
    if (!self->sets.count)
        return FAIL_INPUT(failure,
                          "%s has no dataset of numbers shaped n x k, or it is a link to something "
                          "missing; `h5ls -r` shows what it has",
                          self->name);
    if (self->sets.count == 1)
        return true;
    (void)FAIL_INPUT(failure,
                     "%s has %zu point sets; choose one, or join several with commas:", self->name,
                     self->sets.count);
    return append_choices(self, failure);
}

static bool open_file(Hdf5Reader *self, Failure *failure) {
    bool ok = list_pieces(self->name, &self->pieces, &self->reader.snapshot, failure) &&
              open_piece(self, 0, failure) &&
              list_frame_groups(self->file, &self->frame_groups, failure);
    for (size_t i = 0; ok && i < self->pieces.count; i++)
        ok = names_add(&self->reader.files, failure, "%s", self->pieces.items[i]);
    self->reader.frames = max_size(self->frame_groups.count, 1);
    char distance[40];
    if (ok && is_one_of(h5_string(self->file, "", "distance", distance, sizeof distance),
                        "angular hamming jaccard"))
        note("%s is meant for %s distance; its values are taken as they stand, under --metric",
             self->name, distance);
    return ok;
}

static Hdf5Reader *new_reader(const char *path, Failure *failure) {
    Hdf5Reader *self = (Hdf5Reader *)reader_new(sizeof *self, "HDF5", failure);
    if (self) {
        self->name = path;
        self->reader.seek_frame = seek_frame;
        self->reader.read = read_rows;
        self->reader.locate = locate;
        self->reader.list_others = list_others;
        self->reader.prepare = prepare;
        self->reader.close = close_reader;
    }
    return self;
}

Reader *hdf5_points_open(const char *path, const Selector *selector, Failure *failure) {
    Hdf5Reader *self = new_reader(path, failure);
    if (!self)
        return NULL;
    self->selector = *selector;
    self->reader.has_ids = selector->ids;
    h5_enter(path);
    bool ok = open_file(self, failure) && choose_sets(self, failure);
    h5_leave();
    if (ok)
        return &self->reader;
    reader_free(&self->reader);
    return NULL;
}

bool hdf5_list_point_sets(const char *path, Names *datasets, Failure *failure) {
    Hdf5Reader *self = new_reader(path, failure);
    if (!self)
        return false;
    h5_enter(path);
    bool ok =
        open_file(self, failure) && list_sets(self->file, &self->frame_groups, datasets, failure);
    h5_leave();
    reader_free(&self->reader);
    return ok;
}
