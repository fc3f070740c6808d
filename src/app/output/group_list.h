/* Names groups of rows by their least id, and lists them by falling size and then by that id. */
#pragma once

#include "base/parallel.h"
#include "util/rows.h"

/* In a size: the group goes on beyond these rows, and is not theirs to list. */
#define LISTED_ELSEWHERE (UINT64_C(1) << 63)

typedef struct Census {
    Rows rows;  /* only their ids are used */
    size_t own; /* the rows after these are copies, which add nothing to a size */
    /* NULL, or only these rows may name a group, and are what `groups` holds. Another row that is
     * its own group has none. */
    const bool *core;
    uint64_t *groups; /* the least row of each row's group */
    uint64_t *sizes;  /* by least row; the caller may change these and the names */
    uint64_t *names;  /* by least row; NULL if the rows have no ids */
} Census;

typedef struct GroupList {
    uint64_t total; /* groups */
    size_t count;   /* all of them, or only the first */
    uint64_t *ids, *sizes;
} GroupList;

/* Both are false if memory runs out. */
bool census_take(Team *team, Census *census);
/* Puts its name in place of each own row's group, or NEARPAIR_NO_ID if that has fewer than
 * `least_size` points, and frees the sizes and the names. */
bool census_close(Team *team, Census *census, uint64_t least_size, bool lists_all, GroupList *list);
void group_list_free(GroupList *list);
