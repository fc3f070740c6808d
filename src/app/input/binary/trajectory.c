#include "input/binary/trajectory.h"

#include "base/array.h"

#include <inttypes.h>

static bool refuse_cut(Trajectory *trajectory, Failure *failure) {
    uint64_t frame = trajectory->frames_begun - 1;
    trajectory->packed.base.reader.is_cut = true;
    trajectory->packed.base.reader.frames = frame;
    return FAIL_INPUT(
        failure,
        "%s ends within frame %" PRIu64
        ", which is cut short; %s read it once the simulation has written more, or copy it again",
        trajectory->packed.base.bytes.name, frame,
        frame ? "the frames before it are whole, so use those," : "so");
}

bool trajectory_hold(Trajectory *trajectory, uint64_t count, Failure *failure) {
    Bytes *bytes = &trajectory->packed.base.bytes;
    return bytes_fill(bytes, count, failure) &&
           (bytes_held(bytes) >= count || refuse_cut(trajectory, failure));
}

bool trajectory_refuse(const Trajectory *trajectory, const char *problem, Failure *failure) {
    const Bytes *bytes = &trajectory->packed.base.bytes;
    return FAIL_INPUT(
        failure,
        "%s, frame %" PRIu64 ", at byte %" PRIu64
        ": %s, so the file is damaged; copy it again, or use the frames before that one",
        bytes->name, trajectory->frames_begun - 1, bytes_position(bytes), problem);
}

void trajectory_take_box(Trajectory *trajectory, const double edges[9]) {
    Reader *reader = &trajectory->packed.base.reader;
    reader_take_box(reader, edges, reader->axes);
    if (!reader->no_box && !box_is_periodic(&reader->box))
        reader->no_box = "its box is all zeros";
}

static bool decode_frame(Trajectory *trajectory, Failure *failure) {
    Reader *reader = &trajectory->packed.base.reader;
    Bytes *bytes = &trajectory->packed.base.bytes;
    if (!trajectory_hold(trajectory, trajectory->body, failure) ||
        !(RESERVE(trajectory->positions, 3 * reader->rows) || FAIL_MEMORY(failure)) ||
        !trajectory->decode(trajectory, failure))
        return false;
    bytes->at += trajectory->body;
    trajectory->body = 0;
    trajectory->is_decoded = true;
    if (!bytes_fill(bytes, 1, failure))
        return false;
    reader->frame_follows = bytes_held(bytes) && reader->frames == UNKNOWN_COUNT;
    return true;
}

/* A file that is still being written may have grown since it was opened. */
static bool check_whole(Trajectory *trajectory, Failure *failure) {
    const Bytes *bytes = &trajectory->packed.base.bytes;
    return (bytes->size != UINT64_MAX &&
            trajectory->body <= bytes->size - min_size(bytes->size, bytes_position(bytes))) ||
           trajectory_hold(trajectory, trajectory->body, failure);
}

static bool seek_frame(Reader *reader, uint64_t frame, bool *exists, Failure *failure) {
    Trajectory *trajectory = (Trajectory *)reader;
    Bytes *bytes = &trajectory->packed.base.bytes;
    trajectory->packed.row = 0;
    for (*exists = true; trajectory->frames_begun <= frame;) {
        bool decodes = trajectory->needs_first_frame && trajectory->frames_begun == 1 &&
                       !trajectory->is_decoded;
        if ((decodes && !decode_frame(trajectory, failure)) ||
            !bytes_skip(bytes, trajectory->body, failure) || !bytes_fill(bytes, 1, failure))
            return false;
        trajectory->body = 0;
        if (!(*exists = bytes_held(bytes))) {
            reader->frames = trajectory->frames_begun;
            return true;
        }
        trajectory->frames_begun++;
        trajectory->is_decoded = false;
        if (!trajectory->begin_frame(trajectory, failure) || !check_whole(trajectory, failure))
            return false;
    }
    return true;
}

static bool reach_column(PackedReader *reader, size_t column, size_t count, Packed *packed,
                         Failure *failure) {
    (void)count;
    (void)failure;
    *packed = (Packed){
        .type = {'f', sizeof(float), false},
        .values = (const char *)(((Trajectory *)reader)->positions + 3 * reader->row + column),
        .stride = 3 * sizeof(float)};
    return true;
}

static bool read_rows(Reader *reader, Rows *rows, Failure *failure) {
    Trajectory *trajectory = (Trajectory *)reader;
    rows->count = min_size(rows->count, reader->rows - trajectory->packed.row);
    return (trajectory->is_decoded || decode_frame(trajectory, failure)) &&
           unpack_rows(&trajectory->packed, rows, failure);
}

static bool prepare(Reader *reader, Asked *asked, Failure *failure) {
    (void)failure;
    memcpy(asked->unit, reader->units[0], sizeof asked->unit);
    return true;
}

void trajectory_close(Reader *reader) {
    array_free(((Trajectory *)reader)->positions);
    byte_reader_close(reader);
}

bool trajectory_open(Trajectory *trajectory, const Selector *selector, const char *unit,
                     Failure *failure) {
    Reader *reader = &trajectory->packed.base.reader;
    reader->frames = UNKNOWN_COUNT;
    reader->seek_frame = seek_frame;
    reader->read = read_rows;
    reader->prepare = prepare;
    reader->close = trajectory_close;
    trajectory->packed.reach = reach_column;
    for (size_t axis = 0; axis < 3; axis++)
        format_text(reader->units[axis], sizeof reader->units[axis], "%s", unit);
    return (!selector->ids || FAIL_INPUT(failure,
                                         "%s is %s, whose atoms go by their rows; leave out --ids, "
                                         "and --with copies the serial numbers of a --topology",
                                         trajectory->packed.base.bytes.name, reader->format)) &&
           names_split(&reader->columns, "x y z", " ", failure) &&
           packed_choose_columns(&trajectory->packed, (ColumnOffer){.count = 3, .usual = "x,y,z"},
                                 selector, failure);
}
