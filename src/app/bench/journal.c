#include "bench/journal.h"

#include "base/array.h"
#include "bench/plan.h"
#include "h5/stored_text.h"
#include "h5/writer.h"
#include "input/bytes.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { JOURNAL_VERSION = 1, LONGEST_JOURNAL = 1 << 28 };
static const char SWEEP[] = "{\"type\":\"sweep\",\"format\":\"nearpair-bench\",\"format_version\":";
static const char EXPERIMENT[] = "{\"type\":\"experiment\",";

static bool is_hdf5(const Journal *journal) {
    return has_suffix(journal->path, ".h5") || has_suffix(journal->path, ".hdf5");
}

static bool starts_with(const char *line, const char *prefix) {
    return strncmp(line, prefix, strlen(prefix)) == 0;
}

/* The value of a field of one of our own lines, or "". Quotes in strings are escaped, so a name
 * between quotes with a colon after it cannot be inside one. */
static const char *field_of(const char *line, const char *name) {
    char pattern[80];
    format_text(pattern, sizeof pattern, ",\"%s\":", name);
    const char *at = strstr(line, pattern);
    return at ? at + strlen(pattern) : "";
}

static uint64_t hash_field(const char *line, const char *name) {
    const char *value = field_of(line, name);
    return *value ? strtoull(value + 1, NULL, 16) : 0;
}

static void put_column(H5Writer *writer, const Journal *journal, const char *name, bool numeric) {
    Names texts = {0};
    double *numbers = NULL;
    size_t count = 0;
    bool ok = RESERVE(numbers, journal->lines.count) || FAIL_MEMORY(writer->failure);
    for (size_t i = 0; ok && i < journal->lines.count; i++) {
        if (!starts_with(journal->lines.items[i], EXPERIMENT))
            continue;
        const char *value = field_of(journal->lines.items[i], name);
        numbers[count++] = *value ? strtod(value, NULL) : NAN;
        const char *end = strstr(value, "\",\"");
        ok = numeric || names_add(&texts, writer->failure, "%.*s", end ? (int)(end - value - 1) : 0,
                                  value + (*value != 0));
    }
    if (numeric) {
        h5_create_table(writer, name, CELL_REAL, count, 0);
        h5_put_rows(writer, name, CELL_REAL, 0, count, numbers, 0);
    } else {
        h5_put_strings(writer, name, &texts);
    }
    names_free(&texts);
    array_free(numbers);
}

static bool save_hdf5(const Journal *journal, Failure *failure) {
    H5Writer writer;
    Names names = {0};
    h5_writer_open(&writer, journal->path, "nearpair-bench", JOURNAL_VERSION, journal->rules,
                   failure);
    h5_put_strings(&writer, "journal", &journal->lines);
    (void)names_split(&names,
                      "name|set|measure|engine|algorithm|dim|points|batch|threads|" FIGURE_NAMES,
                      "|", failure);
    for (size_t i = 0; i < names.count; i++)
        put_column(&writer, journal, names.items[i], i >= names_find(&names, "dim"));
    names_free(&names);
    return h5_writer_close(&writer);
}

static bool save(const Journal *journal, Failure *failure) {
    if (is_hdf5(journal))
        return save_hdf5(journal, failure);
    OutputFile output;
    if (!output_begin(&output, journal->path, journal->rules, failure))
        return false;
    if (output.direct)
        return FAIL_INPUT(failure,
                          "bench -o needs a file that it can read again, not %s; --format json "
                          "prints the lines too",
                          journal->path);
    FILE *file = fopen(output.partial, "we");
    for (size_t i = 0; file && i < journal->lines.count; i++)
        print(file, "%s\n", journal->lines.items[i]);
    bool ok = file && print_flush(file, journal->path, failure);
    if (file && fclose(file) == 0 && ok)
        return output_commit(&output, failure);
    (void)fail_write(journal->path, strerror(errno), failure);
    output_abandon(&output);
    return false;
}

static bool load(Journal *journal, Failure *failure) {
    Names *lines = &journal->lines;
    Bytes bytes = {0};
    bool ok = is_hdf5(journal) ? read_stored_text(journal->path, "journal", lines, failure)
                               : bytes_open(&bytes, journal->path, failure) &&
                                     bytes_fill(&bytes, LONGEST_JOURNAL, failure) &&
                                     names_split(lines, bytes.at, "\n", failure);
    bool is_empty = ok && !is_hdf5(journal) && !bytes_held(&bytes);
    bytes_close(&bytes);
    if (ok && !is_empty &&
        (!lines->count || !starts_with(lines->items[0], SWEEP) ||
         strtod(lines->items[0] + strlen(SWEEP), NULL) > JOURNAL_VERSION))
        return FAIL_INPUT(
            failure,
            "%s exists, and is not a sweep that this nearpair can go on with; choose another name",
            journal->path);
    if (ok && lines->count &&
        !has_suffix(lines->items[lines->count - 1], "}")) /* cut short by a copy */
        free(lines->items[--lines->count]);
    return ok;
}

typedef struct Line {
    FILE *file;
    char *text;
    size_t length;
} Line;

static bool begin_line(Line *line, Failure *failure) {
    return (line->file = open_memstream(&line->text, &line->length)) || FAIL_MEMORY(failure);
}

static bool end_line(Journal *journal, Line *line, Failure *failure) {
    print(line->file, "}");
    bool ok = !ferror(line->file);
    ok = (fclose(line->file) == 0 && ok) || FAIL_MEMORY(failure);
    ok = ok && names_add(&journal->lines, failure, "%s", line->text) && save(journal, failure);
    free(line->text);
    return ok;
}

bool journal_open(Journal *journal, const char *path, OutputRules rules, char *const *words,
                  Failure *failure) {
    *journal = (Journal){path, rules, {0}};
    Header header = {0};
    Line line;
    bool ok = (access(journal->path, F_OK) != 0 || load(journal, failure)) &&
              gather_provenance(words, &header, failure) && begin_line(&line, failure);
    if (ok) {
        print(line.file, "%s%d", SWEEP, JOURNAL_VERSION);
        for (size_t i = 0; i < header.names.count; i++) {
            print(line.file, ",\"%s\":", header.names.items[i]);
            print_json_string(line.file, header.values.items[i]);
        }
        ok = end_line(journal, &line, failure);
    }
    header_free(&header);
    return ok;
}

void journal_free(Journal *journal) {
    names_free(&journal->lines);
}

bool journal_has(const Journal *journal, const Experiment *experiment) {
    uint64_t key = experiment_key(experiment, false);
    for (size_t i = 0; i < journal->lines.count; i++)
        if (hash_field(journal->lines.items[i], "key") == key)
            return true;
    return false;
}

bool journal_add(Journal *journal, int rank, const Experiment *experiment, const Outcome *outcome,
                 Failure *failure) {
    uint64_t question = experiment_key(experiment, true);
    for (size_t i = 0; i < journal->lines.count; i++)
        if (hash_field(journal->lines.items[i], "question") == question &&
            hash_field(journal->lines.items[i], "checksum") != outcome->checksum)
            return FAIL_SYSTEM(
                failure,
                "[%s] on %s gave other answers than line %zu of %s; if no input has changed, "
                "please report this",
                experiment->name, experiment->set, i + 1, journal->path);
    Line line;
    if (!begin_line(&line, failure))
        return false;
    print(line.file, "%s", EXPERIMENT);
    print_experiment(line.file, experiment);
    print(line.file,
          "\"dim\":%" PRIu64 ",\"points\":%" PRIu64 ",\"batch\":%" PRIu64 ",\"threads\":%" PRIu64,
          outcome->dim, outcome->points, outcome->batch, outcome->threads);
    static const char *const suffixes[] = {"", "_min", "_max"};
    for (size_t i = 0; i < FIGURES * LENGTH(suffixes); i++) {
        char name[40];
        char real[REAL_BYTES];
        if (isfinite(outcome->figures[i / 3][i % 3]))
            print(line.file, ",\"%s%s\":%s", choice_word(FIGURE_NAMES, i / 3, name, sizeof name),
                  suffixes[i % 3], format_real(outcome->figures[i / 3][i % 3], real));
    }
    print(line.file,
          ",\"key\":\"%016" PRIx64 "\",\"question\":\"%016" PRIx64 "\",\"checksum\":\"%016" PRIx64
          "\",\"rank\":%d,\"isa\":\"%s\",\"mask\":\"%s\",\"host\":",
          experiment_key(experiment, false), question, outcome->checksum, rank, outcome->rank.isa,
          outcome->rank.mask);
    print_json_string(line.file, outcome->rank.host);
    return end_line(journal, &line, failure);
}
