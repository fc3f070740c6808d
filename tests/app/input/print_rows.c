/* Shows tests what a Source gives, which no command prints: each row's id and all its values.
 * Usage: print_rows [KEY=VALUE]... INPUT...; the keys are the fields of a Selector, and "against",
 * an input for a second Source that shares the labels. With names=ID,ID,... it prints what those
 * points are called, and with keep=0110... the lines that are kept. */
#include "base/array.h"
#include "input/reread.h"
#include "input/source.h"
#include "output/kept/kept.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static const char *value_of(char **words, const char *key) {
    size_t length = strlen(key);
    for (; *words; words++)
        if (strncmp(*words, key, length) == 0 && (*words)[length] == '=')
            return *words + length + 1;
    return NULL;
}

static Selector selector_of(char **words) {
    Selector selector = DEFAULT_SELECTOR;
    selector.dataset = value_of(words, "dataset");
    selector.columns = value_of(words, "columns");
    selector.ids = value_of(words, "ids");
    selector.labels = value_of(words, "labels");
    selector.quantities[PRIORITY] = value_of(words, "priority");
    selector.sphere = value_of(words, "sphere");
    selector.skip_invalid = value_of(words, "skip_invalid");
    if (value_of(words, "frame"))
        selector.frame = strtoull(value_of(words, "frame"), NULL, 10);
    if (value_of(words, "threads"))
        selector.threads = (int)strtol(value_of(words, "threads"), NULL, 10);
    return selector;
}

static bool print_rows(Source *source, Failure *failure) {
    Rows rows;
    bool ok = source_read_all(source, &rows, failure);
    for (size_t i = 0; ok && i < rows.count; i++) {
        printf("%" PRIu64, rows.ids ? rows.ids[i] : i);
        for (size_t axis = 0; axis < source->dim; axis++)
            printf(" %.17g", rows.points[i * source->dim + axis]);
        if (source->quantities[PRIORITY])
            printf(" %.17g", source->quantities[PRIORITY][i]);
        printf("\n");
    }
    array_free(rows.points);
    array_free(rows.ids);
    return ok;
}

static void print_sources(const Names *inputs, const Selector *selector, const char *against,
                          Failure *failure) {
    Source first;
    Source second = {0};
    Names other = {0};
    if (source_open(&first, inputs, selector, false, failure) && print_rows(&first, failure) &&
        against && names_add(&other, failure, "%s", against) &&
        source_open(&second, &other, &first.selector, false, failure))
        (void)print_rows(&second, failure);
    source_close(&second);
    source_close(&first);
    names_free(&other);
}

static void print_names(const Names *inputs, const Selector *selector, const char *list) {
    Described points[16] = {0};
    size_t count = 0;
    for (char *end; *list && count < LENGTH(points); list = end + (*end == ','))
        points[count++].id = strtoull(list, &end, 10);
    describe_points(inputs, selector, false, points, count);
    for (size_t i = 0; i < count; i++)
        printf("%s\n", points[i].name);
}

static void print_kept(Names *inputs, const Selector *selector, const char *flags,
                       Failure *failure) {
    bool keep[64] = {0};
    for (size_t i = 0; flags[i] && i < LENGTH(keep); i++)
        keep[i] = flags[i] == '1';
    Source source = {0};
    Rows rows = {0};
    bool copies;
    if (spool_inputs(inputs, failure) && source_open(&source, inputs, selector, false, failure) &&
        plan_kept_rows(&source, "-", &copies, failure) &&
        source_read_all(&source, &rows, failure) && copies)
        (void)write_kept_rows(
            &(Kept){
                .source = &source, .points = keep, .given = rows.count, .path = "-", .out = stdout},
            failure);
    rows_free(&rows);
    source_close(&source);
}

int main(int count, char **words) {
    Failure failure = {0};
    Names inputs = {0};
    Selector selector = selector_of(words);
    for (int i = 1; i < count; i++)
        if (!strchr(words[i], '='))
            (void)names_add(&inputs, &failure, "%s", words[i]);
    if (value_of(words, "names"))
        print_names(&inputs, &selector, value_of(words, "names"));
    else if (value_of(words, "keep"))
        print_kept(&inputs, &selector, value_of(words, "keep"), &failure);
    else
        print_sources(&inputs, &selector, value_of(words, "against"), &failure);
    names_free(&inputs);
    if (failure.status)
        (void)fprintf(stderr, "%s\n", failure.message);
    return failure.status;
}
