/* Building subtrees, and what that shares with changing them (tree.c).  For those two files alone.
 */
#pragma once

#include "index/kdtree/node.h"

enum { FORK_FROM = 1024 }; /* points worth a task */

typedef struct Work {
    Team *team;
    Arena *arena;
    Points points;
    size_t axes; /* the columns that may be split */
    bool is_fixed, keeps_least_ids, failed;
    Monitor *monitor;      /* NULL: the work is short */
    const uint32_t *order; /* the items of a whole tree that is being built, or NULL */
    /* While a subtree is built from a copy of its points: the real work, and the real items. */
    struct Work *outer;
    const uint32_t *real_items;
    KeyOf *key_of;
    const void *key_job;
} Work;

typedef void StepAction(Work *work, Node **link, uint32_t *items, size_t count);

/* One action on both children of a node, each with its share of the items. */
typedef struct Step {
    Work *work;
    StepAction *action;
    Node *node;
    uint32_t *items;
    size_t left, count;
} Step;

void step_down(Step step);

static inline bool has_failed(const Work *work) {
    return ATOMIC_LOAD(&work->failed);
}

static inline void set_failed(Work *work) {
    ATOMIC_STORE(&work->failed, true);
}

/* Moves the items that belong left of `node` to the front, and returns how many they are. */
size_t split_items(Work *work, const Node *node, uint32_t *items, size_t count);
/* Gives `node` a split that has `place` right against it, and some of the items on its
 * other side. False if they are all at that place. */
bool wall_off(const Work *work, Node *node, const double *place, const uint32_t *items,
              size_t count);

void fit_leaf(Node *leaf, size_t dim);
/* Makes the leaf's bound cover the ids of its lanes from `first` on. */
void note_least_id(const Work *work, Node *leaf, size_t first);
void fit_parent(Node *node, size_t dim);
void add_to_leaf(const Work *work, Node *leaf, const uint32_t *items, size_t count);
StepAction build_subtree;
