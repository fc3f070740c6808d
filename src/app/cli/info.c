#include "cli/commands.h"

#include "output/csv.h"

#include "base/array.h"
#include "input/angles.h"
#include "input/open.h"
#include "input/source_angles.h"
#include "input/values/topology.h"

#include <inttypes.h>
#include <limits.h>
#include <string.h>

enum { PIECE_ROWS = 1 << 14 };

typedef struct Description {
    const char *path, *dataset;
    char options[2 * PATH_MAX];
    Reader *reader; /* NULL if the set cannot be read with these options */
    uint64_t rows;
    Box box;
    bool has_box;
    Names others; /* columns that cannot be coordinates, and those of a topology */
    Failure problem;
} Description;

/* Text does not say how long it is, so it is read through. */
static bool measure(Description *set, const Selector *selector) {
    Reader *reader = set->reader;
    Failure *problem = &set->problem;
    uint64_t frame = selector->frame == UNKNOWN_COUNT ? reader->first_frame : selector->frame;
    bool exists;
    if (!reader->seek_frame(reader, frame, &exists, problem) ||
        (!exists && !FAIL_INPUT(problem, "%s has no frame %" PRIu64, input_name(set->path), frame)))
        return false;
    if (!reader_resolve_angles(reader, selector, input_name(set->path), problem))
        return false;
    set->has_box = !reader->no_box;
    set->box = reader->box;
    Rows rows = {.count = reader->rows == UNKNOWN_COUNT};
    set->rows = rows.count ? 0 : reader->rows;
    bool ok = (RESERVE(rows.points, PIECE_ROWS * reader->dim) && RESERVE(rows.ids, PIECE_ROWS)) ||
              FAIL_MEMORY(problem);
    for (; ok && rows.count; set->rows += rows.count) {
        rows.count = PIECE_ROWS;
        ok = reader->read(reader, &rows, problem);
    }
    array_free(rows.points);
    array_free(rows.ids);
    while (ok && reader->frames == UNKNOWN_COUNT)
        ok = reader->seek_frame(reader, ++frame, &exists, problem);
    if (ok || !reader->is_cut)
        return ok;
    warn("%s", problem->message);
    *problem = (Failure){0};
    return true;
}

static bool list_others(Description *set, const char *path) {
    Reader *reader = set->reader;
    Topology topology = {0};
    bool ok = (!reader->list_others || reader->list_others(reader, &set->others, &set->problem)) &&
              (!path || (topology_open(&topology, path, &set->problem) &&
                         topology_check_count(&topology, input_name(set->path), set->rows, true,
                                              &set->problem)));
    for (size_t i = 0; ok && path && i < topology.reader->columns.count; i++) {
        const char *name = topology.reader->columns.items[i];
        ok = names_find(&reader->columns, name) != SIZE_MAX ||
             names_add(&set->others, &set->problem, "%s", name);
    }
    topology_close(&topology);
    return ok;
}

static void print_box(const Description *set) {
    char real[REAL_BYTES];
    const Box *box = &set->box;
    size_t dim = set->reader->dim;
    for (size_t i = 0; i < (box->is_skewed ? dim * dim : dim); i++)
        print(stdout, "%s%s", i ? "," : "",
              format_real(box->is_skewed ? box->cell[i] : box->periods[i], real));
}

static void print_json_box(const Description *set, const char *key, bool applies) {
    print(stdout, ",\"%s\":%s", key, applies ? "[" : "null");
    if (!applies)
        return;
    print_box(set);
    print(stdout, "]");
}

static void print_angles(const Reader *reader) {
    const Names *columns = &reader->columns;
    size_t found[2];
    if (find_angles(columns, NULL, found) >= ANGLES_FOUND)
        print(stdout, "    longitude %s, latitude %s (--metric sphere, or earth)\n",
              columns->items[found[0]], columns->items[found[1]]);
}

static void print_text(const Description *set) {
    const Reader *reader = set->reader;
    char word[2 * PATH_MAX];
    print(stdout, "%s%s%s\n", shell_word(set->path, word, sizeof word), *set->options ? " " : "",
          set->options);
    if (!reader) {
        print(stdout, "    %s\n", set->problem.message);
        return;
    }
    print(stdout, "    %s: %" PRIu64 " points in %zu-D\n", reader->format, set->rows, reader->dim);
    if (reader->frames > 1)
        print(stdout,
              "    %" PRIu64 " frames (--frame 0 to %" PRIu64 ", or run --workload frames)\n",
              reader->frames, reader->frames - 1);
    if (set->has_box) {
        print(stdout, set->box.is_skewed ? "    cell " : "    box ");
        print_box(set);
        print(stdout, " (--periodic header)\n");
    }
    for (size_t axis = 0; axis < reader->dim; axis++)
        if (*reader->units[axis] &&
            (!axis || strcmp(reader->units[axis], reader->units[axis - 1]) != 0))
            print(stdout, "    the unit%s%s is %s\n", axis ? " of " : "",
                  axis ? reader_axis_name(reader, axis) : "", reader->units[axis]);
    print_angles(reader);
    if (set->others.count)
        print(stdout, "    other columns (--with, --where): %s\n",
              names_join(&set->others, ", ", word, sizeof word));
    if (reader->columns.count)
        print(stdout, "    columns (--columns): %s\n",
              names_join(&reader->columns, ", ", word, sizeof word));
}

static void print_json_names(const char *key, const Names *names) {
    print(stdout, ",\"%s\":[", key);
    for (size_t i = 0; i < names->count; i++) {
        print(stdout, "%s", i ? "," : "");
        print_json_string(stdout, names->items[i]);
    }
    print(stdout, "]");
}

static void print_json(const Description *set) {
    const Reader *reader = set->reader;
    const char *const texts[][2] = {
        {"file", set->path},
        {"dataset", set->dataset},
        {"options", set->options},
        {reader ? "format" : "problem", reader ? reader->format : set->problem.message}};
    print(stdout, "{\"type\":\"set\"");
    for (size_t i = 0; i < LENGTH(texts); i++) {
        print(stdout, ",\"%s\":", texts[i][0]);
        print_json_string(stdout, texts[i][1]);
    }
    if (reader) {
        print(stdout, ",\"points\":%" PRIu64 ",\"dim\":%zu,\"frames\":%" PRIu64, set->rows,
              reader->dim, reader->frames);
        print_json_box(set, "box", set->has_box && !set->box.is_skewed);
        print_json_box(set, "cell", set->has_box && set->box.is_skewed);
        print_json_names("columns", &reader->columns);
        print_json_names("other_columns", &set->others);
        char *units[MAX_DIM];
        for (size_t axis = 0; axis < reader->dim; axis++)
            units[axis] = set->reader->units[axis];
        print_json_names("units", &(Names){units, reader->dim});
    }
    print(stdout, "}\n");
}

static void print_csv(const Description *set) {
    const Reader *reader = set->reader;
    const char *const texts[] = {set->path, set->dataset, reader ? reader->format : "",
                                 set->problem.message};
    CsvRow row = {.stream = stdout};
    for (size_t i = 0; i < LENGTH(texts); i++)
        csv_text(&row, texts[i]);
    if (reader) {
        csv_count(&row, set->rows);
        csv_count(&row, reader->dim);
        csv_count(&row, reader->frames);
    } else {
        csv_words(&row, ",,");
    }
    csv_end(&row);
}

/* A set that only lacks --columns or --transpose is still listed, and is no failure. */
static void describe(const Options *options, const char *path, const char *dataset,
                     bool among_others, Failure *failure) {
    Description set = {.path = path, .dataset = dataset};
    Selector selector = options->selector;
    selector.skip_invalid = true;
    if (*dataset || among_others) {
        char word[PATH_MAX];
        selector.dataset = *dataset ? dataset : "/";
        format_text(set.options, sizeof set.options, "--dataset %s",
                    shell_word(selector.dataset, word, sizeof word));
    }
    set.reader = reader_open(path, &selector, &set.problem);
    if (set.reader && !(measure(&set, &selector) && list_others(&set, selector.topology))) {
        reader_free(set.reader);
        set.reader = NULL;
    }
    bool needs_choice = !selector.columns && (strstr(set.problem.message, "with --columns") ||
                                              strstr(set.problem.message, "--transpose"));
    if (set.reader || needs_choice || among_others)
        (options->style == STYLE_JSON  ? print_json
         : options->style == STYLE_CSV ? print_csv
                                       : print_text)(&set);
    else
        failure_set(failure, set.problem.status, "%s", set.problem.message);
    reader_free(set.reader);
    names_free(&set.others);
}

bool command_info(const Options *options, Distribution *distribution, Failure *failure) {
    (void)distribution;
    if (options->style == STYLE_CSV)
        print(stdout, "file,dataset,format,problem,points,dim,frames\n");
    for (size_t i = 0; i < options->inputs.count && !failure->status; i++) {
        const char *path = options->inputs.items[i];
        Names sets = {0};
        bool ok = options->selector.dataset
                      ? names_add(&sets, failure, "%s", options->selector.dataset)
                      : list_point_sets(path, &sets, failure);
        for (size_t k = 0; ok && k < max_size(sets.count, 1); k++)
            describe(options, path, sets.count ? sets.items[k] : "", sets.count > 1, failure);
        names_free(&sets);
    }
    return !failure->status && print_flush(stdout, "-", failure);
}
