#include "cli/fixed_command.h"

#include "base/array.h"
#include "base/union_find.h"
#include "cli/space_setup.h"
#include "output/group_list.h"
#include "output/report.h"
#include "verify/verify.h"

#include <inttypes.h>

typedef struct Clustering {
    FixedCommand command;
    double cut;
    size_t merges;
    double *matrix;
    nearpair_pair *edges; /* of single linkage */
    uint64_t *groups;     /* with --clusters, --cut or --min-size */
    GroupList list;
} Clustering;

static size_t merges_before_cut(const Clustering *clustering) {
    const Options *options = clustering->command.options;
    size_t merges = 0;
    while (options->cut && merges < clustering->merges &&
           clustering->matrix[4 * merges + 2] <= clustering->cut)
        merges++;
    return options->cut ? merges
                        : clustering->merges - min_size(options->clusters - 1, clustering->merges);
}

static bool cut_tree(Clustering *clustering, Failure *failure) {
    const Rows *rows = clustering->command.rows;
    uint32_t *links = NULL;
    uint32_t *member = NULL; /* a row of the cluster that each merge made */
    bool ok = (RESERVE(links, rows->count) && RESERVE(member, clustering->merges) &&
               RESERVE(clustering->groups, rows->count)) ||
              FAIL_MEMORY(failure);
    for (size_t merge = 0, end = ok ? merges_before_cut(clustering) : 0; merge < end; merge++) {
        uint32_t ends[2];
        for (size_t side = 0; side < 2; side++) {
            size_t cluster = (size_t)clustering->matrix[4 * merge + side];
            ends[side] = cluster < rows->count ? (uint32_t)cluster : member[cluster - rows->count];
        }
        (void)join_sets(links, ends[0], ends[1]);
        member[merge] = ends[0];
    }
    for (uint32_t row = 0; ok && row < rows->count; row++)
        clustering->groups[row] = root_of(links, row);
    array_free(links);
    array_free(member);
    return ok;
}

static bool select_clusters(Clustering *clustering, Failure *failure) {
    const FixedCommand *command = &clustering->command;
    size_t count = command->rows->count;
    if (!RESERVE(clustering->groups, count))
        return FAIL_MEMORY(failure);
    nearpair_error error;
    nearpair_status status = nearpair_select_clusters(
        count, clustering->matrix, command->options->min_size, clustering->groups, &error);
    /* A point in no cluster becomes a group of one, which is too small to be named. */
    for (size_t row = 0; row < count; row++)
        clustering->groups[row] =
            clustering->groups[row] == NEARPAIR_NO_ID ? row : clustering->groups[row];
    return fixed_check(command, status, &error, failure);
}

static bool find_groups(Clustering *clustering, Failure *failure) {
    const Options *options = clustering->command.options;
    const Rows *rows = clustering->command.rows;
    if (!(options->min_size ? select_clusters : cut_tree)(clustering, failure))
        return false;
    Team team = {.threads = options->selector.threads};
    Census census = {.rows = *rows, .own = rows->count, .groups = clustering->groups};
    return (census_take(&team, &census) &&
            census_close(&team, &census, options->min_size, true, &clustering->list)) ||
           FAIL_MEMORY(failure);
}

static bool search(Clustering *clustering, Failure *failure) {
    FixedCommand *command = &clustering->command;
    const Options *options = command->options;
    nearpair_method method = (nearpair_method)options->linkage;
    if (options->verify && command->rows->count > MOST_VERIFIED_LEAVES)
        return FAIL_INPUT(failure,
                          "cluster --verify takes time that grows as the square of the points, so "
                          "it takes %d at most; add --limit",
                          MOST_VERIFIED_LEAVES);
    clustering->merges = max_size(command->rows->count, 1) - 1;
    if (!RESERVE(clustering->matrix, 4 * clustering->merges) ||
        (method == NEARPAIR_LINKAGE_SINGLE && !RESERVE(clustering->edges, clustering->merges + 1)))
        return FAIL_MEMORY(failure);
    nearpair_options given = setup_options(&command->setup);
    nearpair_points set = setup_points(&command->setup, command->rows);
    nearpair_error error;
    uint64_t samples = options->min_samples ? options->min_samples : options->min_size;
    nearpair_status status =
        samples
            ? nearpair_reachability_linkage(&set, &given, samples, clustering->matrix,
                                            clustering->edges, &error)
            : nearpair_linkage(&set, &given, method, clustering->matrix, clustering->edges, &error);
    if (!fixed_check(command, status, &error, failure))
        return false;
    return !(options->cut || options->clusters || options->min_size) ||
           find_groups(clustering, failure);
}

/* A CSV has the groups if there are any, and otherwise the merges. */
static bool write_table(Clustering *clustering, Failure *failure) {
    static const nearpair_pair none;
    const FixedCommand *command = &clustering->command;
    TableWriter *table = &clustering->command.table;
    const Rows *rows = clustering->command.rows;
    const nearpair_pair *edges = clustering->edges ? clustering->edges : &none;
    const Column merges[] = {
        {.name = "linkage", .type = CELL_REAL, .cells = clustering->matrix, .width = 4},
        fixed_ids(command, 0, "a_",
                  (Column){.name = clustering->edges ? "a" : NULL,
                           .cells = &edges->a,
                           .stride = sizeof *edges}),
        fixed_ids(command, 0, "b_",
                  (Column){.name = "b", .cells = &edges->b, .stride = sizeof *edges}),
        fixed_distances(
            command,
            (Column){.name = "distance", .cells = &edges->distance, .stride = sizeof *edges}),
        {0}};
    const Column points[] = {fixed_ids(command, 0, "", (Column){.name = "id", .cells = rows->ids}),
                             {.name = clustering->groups ? "group" : NULL,
                              .type = CELL_COUNT,
                              .cells = clustering->groups},
                             {0}};
    const Column groups[] = {
        {.name = "groups/id", .type = CELL_COUNT, .cells = clustering->list.ids},
        {.name = "groups/size", .type = CELL_COUNT, .cells = clustering->list.sizes},
        {0}};
    return table_put(table, clustering->groups ? TO_HDF5 : TO_BOTH, merges, clustering->merges,
                     failure) &&
           table_put(table, clustering->groups ? TO_BOTH : TO_HDF5, points, rows->count, failure) &&
           (!clustering->groups ||
            table_put(table, TO_HDF5, groups, clustering->list.count, failure));
}

static void summarise(const Clustering *clustering) {
    const FixedCommand *command = &clustering->command;
    const GroupList *list = &clustering->list;
    double height = clustering->merges ? clustering->matrix[4 * clustering->merges - 2] : NAN;
    uint64_t largest = list->count ? list->sizes[0] : 0;
    if (command->options->style == STYLE_JSON) {
        print(stdout, ",\"merges\":%zu", clustering->merges);
        print_json_real("height", height);
        if (clustering->groups)
            print(stdout, ",\"groups\":%zu,\"largest\":%" PRIu64, list->count, largest);
        return;
    }
    print(stdout, "%zu merges", clustering->merges);
    if (clustering->merges)
        print(stdout, ", the last at a height of %.6g%s", height, fixed_unit(command));
    print(stdout, "\n");
    if (clustering->groups)
        print(stdout, "%zu clusters, the largest of %" PRIu64 " points\n", list->count, largest);
}

bool command_cluster(const Options *options, Distribution *distribution, Failure *failure) {
    Clustering clustering = {0};
    FixedCommand *command = &clustering.command;
    (void)(fixed_open(command, options, distribution, failure) &&
           (!options->cut ||
            parse_distance(&command->setup, "--cut", options->cut, &clustering.cut, failure)) &&
           fixed_start(command, failure) && fixed_stop(command, search(&clustering, failure)) &&
           (!options->verify ||
            verify_linkage(&command->setup, command->rows, (nearpair_method)options->linkage,
                           clustering.matrix, failure)) &&
           write_table(&clustering, failure));
    if (fixed_begin_summary(command, failure)) {
        summarise(&clustering);
        (void)fixed_end_summary(command, failure);
    }
    array_free(clustering.matrix);
    array_free(clustering.edges);
    array_free(clustering.groups);
    group_list_free(&clustering.list);
    fixed_close(command);
    return !failure->status;
}
