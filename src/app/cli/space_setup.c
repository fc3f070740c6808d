#include "cli/space_setup.h"

#include "input/angles.h"
#include "input/columns.h"

#include "workload/stream.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static bool parse_periods(const char *text, size_t dim, double *periods, Failure *failure) {
    size_t count = 0;
    for (const char *at = text;; at++) {
        char *end;
        double length = strtod(at, &end);
        if (end == at || (*end && *end != ',') || !period_in_range(length))
            return FAIL_INPUT(
                failure,
                "--periodic takes \"header\", or lengths from %g to %g (0 for an open axis) with "
                "commas between, not \"%s\"",
                MIN_PERIOD, MAX_MAGNITUDE, text);
        periods[min_size(count++, dim - 1)] = length;
        if (!*(at = end))
            break;
    }
    for (size_t axis = 1; count == 1 && axis < dim; axis++)
        periods[axis] = periods[0];
    return count == 1 || count == dim ||
           FAIL_INPUT(failure,
                      "--periodic has %zu lengths, but the points have %zu axes; give one for "
                      "each, or one for all",
                      count, dim);
}

static bool parse_cell_rows(const char *text, size_t dim, Box *box, Failure *failure) {
    size_t count = 0;
    char *end = NULL;
    for (const char *at = text; count < LENGTH(box->cell) && (!end || *end == ','); at = end + 1) {
        box->cell[count] = strtod(at, &end);
        count = end == at ? SIZE_MAX : count + 1;
    }
    if (count != dim * dim || *end || dim < 2)
        return FAIL_INPUT(failure,
                          "--cell takes the edges of the cell, one after another, with commas "
                          "between: 4 numbers for 2-D "
                          "points or 9 for 3-D ones; these points are %zu-D, and it has \"%s\"",
                          dim, text);
    Space space;
    space_init(&space, dim, 2, NULL, ISA_PORTABLE);
    box->is_skewed = !space_add_cell(&space, box->cell) || space.cell.edges;
    for (size_t axis = 0; !box->is_skewed && axis < dim; axis++)
        box->periods[axis] = isfinite(space.half[axis]) ? 2 * space.half[axis] : 0;
    return true;
}

static bool choose_box(const Options *options, const Source *source, Setup *setup,
                       Failure *failure) {
    bool from_header = options->periodic && strcmp(options->periodic, "header") == 0;
    if (source->reader && !(from_header && source->reader->no_box))
        source_warn_of_space(source, options->periodic || options->cell);
    if (options->cell)
        return parse_cell_rows(options->cell, setup_axes(setup), &setup->box, failure);
    if (from_header)
        return source->reader
                   ? source_box(source, &setup->box, failure)
                   : FAIL_INPUT(failure,
                                "--periodic header needs an INPUT with a box; give the lengths");
    bool ok = !options->periodic ||
              parse_periods(options->periodic, setup_axes(setup), setup->box.periods, failure);
    if (ok && options->periodic && source->reader)
        source_warn_of_lengths(source, &setup->box);
    return ok;
}

/* The library judges the space, by a search of no points, before any are read. */
static bool check_setup(const Options *options, const Setup *setup, Failure *failure) {
    nearpair_options checked = setup_options(setup);
    nearpair_error error;
    nearpair_set *set = NULL;
    checked.algorithm = (int32_t)options->algorithm;
    if (options->selector.sphere && setup_axes(setup) != 2)
        return FAIL_INPUT(failure, "--metric %s needs two columns, longitude and latitude, not %zu",
                          options->metric, setup_axes(setup));
    nearpair_status status = nearpair_create(setup_axes(setup), &checked, &set, &error);
    nearpair_destroy(set);
    if (!status)
        status = nearpair_find(setup_axes(setup), 0, NULL, NULL, &checked, 0, NULL, &(uint64_t){0},
                               &error);
    return !status || FAIL_INPUT(failure, "%s", error.message);
}

double side_of(const Box *box, size_t axes) {
    const double *c = box->cell;
    if (box->is_skewed)
        return axes == 2 ? sqrt(fabs(c[0] * c[3] - c[1] * c[2]))
                         : cbrt(fabs(c[0] * (c[4] * c[8] - c[5] * c[7]) -
                                     c[1] * (c[3] * c[8] - c[5] * c[6]) +
                                     c[2] * (c[3] * c[7] - c[4] * c[6])));
    double side = box->periods[0];
    for (size_t axis = 1; side > 0 && axis < axes; axis++)
        side *= pow(box->periods[axis] / box->periods[0], 1 / (double)axes);
    return side;
}

double half_period(const Setup *setup) {
    Space space = setup_space(setup);
    double half = INFINITY;
    for (size_t axis = 0; space.periodic && axis < space.dim; axis++)
        half = min_real(half, space.half[axis]);
    for (size_t edge = 0; edge < space.cell.edges; edge++) {
        const double *vector = space.cell.edge[edge];
        half = min_real(half, hypot(hypot(vector[0], vector[1]), vector[2]) / 2);
    }
    return half;
}

void warn_of_further_images(const Options *options, const Setup *setup) {
    double half = half_period(setup);
    bool counts_pairs =
        options->verb == VERB_PAIRS || options->verb == VERB_RUN || options->verb == VERB_NEAREST;
    if (counts_pairs && !options->has_images && (options->within || options->bins) &&
        setup->within > half)
        warn("%s %s is past half the periodic cell, which is %.6g; only the nearest image of "
             "each point counts, and further images are left out%s",
             options->bins ? "--bins" : "--within", options->bins ? options->bins : options->within,
             half, options->verb == VERB_PAIRS && !options->bins ? "; --images lists them" : "");
}

bool make_setup(const Options *options, size_t dim, const Source *source, Setup *setup,
                Failure *failure) {
    *setup = (Setup){.dim = dim,
                     .top = options->top,
                     .options = nearpair_default_options(),
                     .counts = options->verb == VERB_RUN && options->within,
                     .watches = options->contacts,
                     .within = INFINITY};
    setup->options.seed = options->seed;
    setup->options.threads = (int32_t)options->threads;
    setup->options.distinct = options->distinct;
    setup->options.engine = (int32_t)options->engine;
    setup->options.labelled = has_labels(&options->selector);
    if (options->selector.sphere)
        setup->options.sphere = options->selector.is_earth ? NEARPAIR_EARTH_KM : NEARPAIR_DEGREES;
    if (!options->selector.sphere &&
        !parse_metric(options->metric, &setup->options.metric, failure))
        return false;
    if (!choose_box(options, source, setup, failure) || !check_setup(options, setup, failure))
        return false;
    if (options->within &&
        !parse_distance(setup, "--within", options->within, &setup->within, failure))
        return false;
    if (!options->within && (options->radii || options->against_radii))
        setup->within = 0;
    if (!options->bins)
        warn_of_further_images(options, setup);
    return true;
}

bool parse_distance(const Setup *setup, const char *name, const char *text, double *distance,
                    Failure *failure) {
    char *end;
    *distance = strtod(text, &end) + 0.0;
    if (end != text && *distance >= 0 && !*end)
        return true;
    if (end != text && *distance >= 0 &&
        convert_arc(*distance, end + strspn(end, " "), setup->options.sphere, distance)) {
        return setup->options.sphere > 0 ||
               FAIL_INPUT(failure,
                          "%s %s has a unit, which only --metric sphere and --metric earth take; "
                          "otherwise give a plain number, in the units of the coordinates",
                          name, text);
    }
    return FAIL_INPUT(
        failure, "%s takes a number from 0%s, not \"%s\"", name,
        setup->options.sphere > 0 ? ", which may end in mas, arcsec, arcmin, deg, m or km" : "",
        text);
}

/* The second set is matched by name where it can be. This is for where it could not. */
static void warn_of_other_axes(const Options *options, const Source *first, const Source *second) {
    const char *name = input_name(second->inputs.items[0]);
    size_t axes = min_size(first->reader->dim, second->reader->dim);
    for (size_t axis = 0; axis < axes; axis++)
        warn_of_other_unit(&first->selector, first->reader, second->reader, axis, "the first set",
                           name);
    for (size_t i = 0; !options->against_columns && i < axes * axes; i++) {
        const char *own = reader_axis_name(second->reader, i % axes);
        if (*own && is_same_axis(own, reader_axis_name(first->reader, i / axes)) &&
            !is_same_axis(own, reader_axis_name(first->reader, i % axes))) {
            warn("\"%s\" is coordinate %zu of the first set, but coordinate %zu of %s; "
                 "--against-columns lists its columns in the order that is meant",
                 own, i / axes, i % axes, name);
            return;
        }
    }
}

bool open_against(const Options *options, const Names *inputs, const Source *first, Source *second,
                  Failure *failure) {
    Selector selector = first->selector;
    selector.dataset = options->against_dataset ? options->against_dataset : selector.dataset;
    selector.columns = options->against_columns ? options->against_columns : selector.columns;
    selector.ids = options->against_ids ? options->against_ids : selector.ids;
    selector.quantities[RADIUS] = options->against_radii ? options->against_radii : options->radii;
    selector.where = options->against_where.count ? &options->against_where : NULL;
    selector.topology = options->against ? options->against_topology : selector.topology;
    const char **optional[] = {&selector.quantities[RADIUS], &selector.dataset, &selector.columns,
                               &selector.ids};
    for (size_t i = 0; i < LENGTH(optional); i++)
        *optional[i] = *optional[i] && **optional[i] ? *optional[i] : NULL;
    selector.angle_unit = options->against ? options->against_angle_unit : selector.angle_unit;
    selector.follows_rows = options->contacts && first->by_frame && !selector.ids;
    selector.is_second_set = true;
    selector.axis_order = &first->axis_names;
    if (!source_open(second, inputs, &selector, first->by_frame, failure)) {
        if (options->against && (selector.dataset || selector.columns || selector.ids))
            failure_append(failure, "; --against-dataset, --against-columns and --against-ids "
                                    "default to the first set's, and \"\" leaves one unset");
        return false;
    }
    warn_of_other_axes(options, first, second);
    const char *systems[2] = {sky_system(reader_axis_name(first->reader, 0)),
                              sky_system(reader_axis_name(second->reader, 0))};
    if (systems[0] && systems[1] && systems[0] != systems[1])
        warn("the first set has %s angles and %s has %s ones, which are compared as they are; "
             "convert one set, or choose other columns with --against-columns",
             systems[0], input_name(inputs->items[0]), systems[1]);
    return second->dim == first->dim || !second->reader->dim || !second->rows ||
           FAIL_INPUT(failure,
                      "%s has points of %zu dimensions, but the first set's have %zu; make them "
                      "agree with --against-columns",
                      input_name(inputs->items[0]), source_axes(second), source_axes(first));
}

bool copy_columns(const Options *options, Source *source, Copies *copies, Failure *failure) {
    bool is_second = source->selector.is_second_set;
    const char *list = is_second && options->against_with ? options->against_with : options->with;
    if (!list || !*list ||
        source_columns_copy(&source->columns, is_second ? "--against-with" : "--with", list, copies,
                            failure))
        return true;
    if (is_second && !options->against_with)
        failure_append(
            failure, "; --against-with defaults to the first set's columns, and \"\" copies none");
    return false;
}

static bool add_count(Header *settings, const char *name, uint64_t value, bool applies,
                      Failure *failure) {
    return applies && value != UINT64_MAX ? header_add(settings, name, failure, "%" PRIu64, value)
                                          : header_add(settings, name, failure, "%s", "");
}

static bool describe_run(const Options *options, Header *settings, Failure *failure) {
    char word[32];
    bool batched = !options->updates && options->workload < WORKLOAD_FRAMES;
    return header_add(settings, "workload", failure, "%s",
                      options->updates
                          ? "updates"
                          : choice_word(WORKLOAD_NAMES, options->workload, word, sizeof word)) &&
           header_add(settings, "delete-order", failure, "%s",
                      choice_word(DELETE_ORDER_NAMES, options->delete_order, word, sizeof word)) &&
           header_add(settings, "engine", failure, "%s",
                      choice_word(ENGINE_NAMES, options->engine, word, sizeof word)) &&
           add_count(settings, "batch", options->batch, batched, failure) &&
           add_count(settings, "window", options->window, options->workload == WORKLOAD_WINDOW,
                     failure) &&
           add_count(settings, "contacts", 1, options->contacts, failure) &&
           add_count(settings, "steps", options->steps, true, failure);
}

static const char *join_reals(const double *values, size_t count, char *text) {
    char word[REAL_BYTES];
    *text = 0;
    for (size_t i = 0; i < count; i++)
        format_text(text + strlen(text), REAL_BYTES, "%s%s", i ? "," : "",
                    format_real(values[i], word));
    return text;
}

/* The options of the later commands and spaces, as they were typed. */
static bool describe_given(const Options *options, Header *settings, Failure *failure) {
    static const char names[] =
        "--exclude-same --against --against-dataset --against-columns --against-ids --priority "
        "--angle-unit --against-angle-unit --linking-length --cut --keep --min-size --clusters "
        "--linkage --bins --radii --against-radii --min-samples --mass --where --against-where "
        "--topology --against-topology --with --against-with --unit --one-to-one --matched-only";
    bool ok = true;
    for (const Option *option = option_table; ok && option->name; option++) {
        if (!(option->verbs >> options->verb & 1) || !is_one_of(option->name, names))
            continue;
        const void *field = (const char *)options + option->offset;
        bool given = option_given(options, option->name);
        char word[4096];
        ok = option->kind == VALUE_COUNT
                 ? add_count(settings, option->name + 2, *(const uint64_t *)field, given, failure)
                 : header_add(
                       settings, option->name + 2, failure, "%s",
                       option->kind == VALUE_CHOICE
                           ? choice_word(option->value, *(const uint64_t *)field, word, sizeof word)
                       : !given                     ? ""
                       : option->kind == VALUE_NONE ? "1"
                       : option->kind == VALUE_LIST ? names_join(field, " and ", word, sizeof word)
                                                    : *(const char *const *)field);
    }
    return ok;
}

bool describe_settings(const Options *options, const Setup *setup, Header *settings,
                       Failure *failure) {
    const Selector *selector = &options->selector;
    size_t axes = setup_axes(setup);
    bool has_periods = (options->periodic || options->cell) && !setup->box.is_skewed;
    char periods[MAX_DIM * REAL_BYTES];
    char cell[9 * REAL_BYTES];
    char within[REAL_BYTES];
    char word[REAL_BYTES];
    join_reals(setup->box.periods, has_periods ? axes : 0, periods);
    join_reals(setup->box.cell, setup->box.is_skewed ? axes * axes : 0, cell);
    join_reals(&setup->within, options->within != NULL, within);
    const char *const texts[][2] = {{"periodic", periods},
                                    {"dataset", selector->dataset},
                                    {"columns", selector->columns},
                                    {"ids", selector->ids},
                                    {"header", selector->header},
                                    {"decimal", selector->decimal},
                                    {"cell", cell},
                                    {"within", within}};
    const struct {
        const char *name;
        uint64_t value;
    } counts[] = {{"dim", axes},
                  {"top", options->top},
                  {"distinct", options->distinct},
                  {"seed", options->seed},
                  {"frame", selector->frame},
                  {"transpose", selector->transpose},
                  {"limit", selector->limit},
                  {"skip-invalid", selector->skip_invalid},
                  {"skip-lines", selector->skip_lines}};
    bool ok = (selector->sphere
                   ? header_add(settings, "metric", failure, "%s", options->metric)
                   : header_add(settings, "metric", failure, "l%.17g", setup->options.metric)) &&
              describe_given(options, settings, failure);
    for (size_t i = 0; ok && i < LENGTH(texts); i++)
        ok = header_add(settings, texts[i][0], failure, "%s", texts[i][1] ? texts[i][1] : "");
    for (size_t i = 0; ok && i < LENGTH(counts); i++)
        ok = add_count(settings, counts[i].name, counts[i].value, true, failure);
    return ok && (options->verb == VERB_RUN
                      ? describe_run(options, settings, failure)
                      : options->verb != VERB_FIND ||
                            header_add(settings, "algorithm", failure, "%s",
                                       choice_word(ALGORITHM_NAMES, options->algorithm, word,
                                                   sizeof word)));
}

StreamPlan plan_of_source(const Source *source, uint64_t seed) {
    StreamPlan plan = {.inputs = &source->inputs,
                       .selector = source->selector,
                       .workload = WORKLOAD_INSERT,
                       .seed = seed};
    plan.selector.label_table = NULL;
    return plan;
}
