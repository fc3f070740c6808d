#include "cli/question.h"

#include "base/array.h"
#include "mpi/divided.h"
#include "output/group_list.h"
#include "verify/verify.h"

#include <inttypes.h>
#include <omp.h>
#include <stdlib.h>

/* Of a cube with the box's volume, which itself may overflow. 0 unless every direction is periodic.
 */
static double side_of(const Box *box, size_t axes) {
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

static bool check_linking_length(const Question *question, double *factor, Failure *failure) {
    const char *text = question->options->linking_length;
    char *end;
    *factor = strtod(text, &end);
    if (end == text || *end || !(*factor >= 0 && isfinite(*factor)))
        return FAIL_INPUT(failure,
                          "--linking-length takes a number from 0, such as 0.2, not \"%s\"", text);
    return isnormal(side_of(&question->setup.box, setup_axes(&question->setup))) ||
           FAIL_INPUT(failure, "--linking-length needs the volume of a box that is periodic on "
                               "every axis; add --periodic header "
                               "or --periodic L, or give the distance itself with --within R");
}

static bool search(Question *question, double factor, uint64_t **groups, GroupList *list,
                   Failure *failure) {
    const Options *options = question->options;
    Setup *setup = &question->setup;
    Rows *rows = question->rows;
    size_t axes = setup_axes(setup);
    if (options->linking_length)
        setup->within = factor * side_of(&setup->box, axes) /
                        pow((double)max_size(rows->count, 1), 1 / (double)axes);
    if (!question_check_ids(question, failure) ||
        !divided_groups(question->coordinator, setup, rows, setup->within, groups, failure))
        return false;
    double start = omp_get_wtime();
    if (options->verify && !verify_groups(setup, rows, setup->within, *groups, failure))
        return false;
    question->start += omp_get_wtime() - start;
    RELEASE(rows->points);
    return list_groups(&question->coordinator->worker.team, rows, *groups, options->min_size, list,
                       failure);
}

static void summarise(const Question *question, const GroupList *list) {
    uint64_t largest = list->count ? list->sizes[0] : 0;
    if (question->options->style == STYLE_JSON) {
        print(stdout, ",\"groups\":%zu,\"largest\":%" PRIu64, list->count, largest);
        return;
    }
    print(stdout, "%zu group%s", list->count, list->count == 1 ? "" : "s");
    if (question->options->min_size > 1)
        print(stdout, " of %" PRIu64 " points or more", question->options->min_size);
    print(stdout, ", linked within %.10g%s\n", question->setup.within, question_unit(question));
    if (list->count)
        print(stdout, "largest: group %" PRIu64 ", of %" PRIu64 " point%s\n", list->ids[0], largest,
              largest == 1 ? "" : "s");
}

bool command_groups(const Options *options, Coordinator *coordinator, Failure *failure) {
    Question question;
    double factor = 0;
    uint64_t *groups = NULL;
    GroupList list = {0};
    (void)(question_open(&question, options, coordinator, failure) &&
           (!options->linking_length || check_linking_length(&question, &factor, failure)) &&
           question_start(&question, failure) &&
           question_stop(&question, search(&question, factor, &groups, &list, failure)) &&
           table_put(&question.table, TO_BOTH,
                     (Column[]){{"id", CELL_COUNT, question.rows->ids},
                                {"group", CELL_COUNT, groups},
                                {NULL}},
                     question.rows->count, failure) &&
           table_put(&question.table, TO_HDF5,
                     (Column[]){{"groups/id", CELL_COUNT, list.ids},
                                {"groups/size", CELL_COUNT, list.sizes},
                                {NULL}},
                     list.count, failure));
    if (options->linking_length && question.table.hdf5.file) {
        char real[REAL_BYTES];
        h5_put_text(&question.table.hdf5, "settings", "within",
                    format_real(question.setup.within, real));
    }
    if (question_begin_summary(&question, failure)) {
        summarise(&question, &list);
        (void)question_end_summary(&question, failure);
    }
    array_free(groups);
    group_list_free(&list);
    question_close(&question);
    return !failure->status;
}
