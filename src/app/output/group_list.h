/* Names groups of rows by their least id, and lists them by falling size and then by that id. */
#pragma once

#include "base/parallel.h"
#include "util/failure.h"
#include "util/rows.h"

typedef struct GroupList {
    size_t count;
    uint64_t *ids, *sizes;
} GroupList;

/* `groups` has the least row of each row's group, and gets its least id in place of that, or
 * NEARPAIR_NO_ID if it has fewer than `least_size` rows. Only the ids of `rows` are used. */
bool list_groups(Team *team, const Rows *rows, uint64_t *groups, uint64_t least_size,
                 GroupList *list, Failure *failure);
void group_list_free(GroupList *list);
