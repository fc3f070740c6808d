#include "cli/commands.h"

#include "base/array.h"
#include "input/synthetic/synthetic.h"
#include "output/point_writer.h"
#include "util/progress.h"

enum { PIECE_VALUES = 1 << 20 };

bool command_generate(const Options *options, Distribution *distribution, Failure *failure) {
    (void)distribution;
    size_t kind = choice_index(SYNTHETIC_NAMES, options->inputs.items[0]);
    if (kind == SIZE_MAX)
        return FAIL_INPUT(failure, "unknown kind of set \"%s\"; it is one of %s",
                          options->inputs.items[0], SYNTHETIC_NAMES);
    int threads = options->selector.threads;
    Synthetic set = {.kind = (unsigned)kind,
                     .dim = options->dim,
                     .count = options->points,
                     .seed = options->seed,
                     .team.threads = threads};
    Box box = {0};
    for (size_t axis = 0; axis < set.dim; axis++)
        box.periods[axis] = sqrt((double)set.count);
    PointLayout layout = {.dim = set.dim,
                          .rows = set.count,
                          .box =
                              kind == SYNTHETIC_UNIFORM || kind == SYNTHETIC_HALOS ? &box : NULL};
    PointWriter writer;
    Rows rows = {0};
    Progress progress = progress_start("generating", set.count);
    bool ok = point_writer_open(&writer, options->output, layout,
                                (OutputRules){&(Names){0}, options->force}, threads, failure) &&
              (RESERVE(rows.points, PIECE_VALUES) || FAIL_MEMORY(failure));
    while (ok && set.next < set.count) {
        rows.count = min_size(PIECE_VALUES / set.dim, set.count - set.next);
        ok = synthetic_draw(&set, rows.count, rows.points, failure) &&
             point_writer_add(&writer, &rows, failure);
        progress_update(&progress, set.next);
    }
    progress_clear(&progress);
    synthetic_free(&set);
    array_free(rows.points);
    return point_writer_close(&writer, failure);
}
