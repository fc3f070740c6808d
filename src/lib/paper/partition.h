/* The batch-dynamic sparse partition (paper, section 4 and the appendix on deletion), over the
 * sites of a store. Both of the paper's engines keep their heaps on top of it.
 *
 * Levels count from 0. A site of depth d is in S_0 to S_(d-1), and sparse in the last of them. With
 * fewer than two sites there is no level, and a lone site has depth 0. */
#pragma once

#include "paper/level.h"
#include "store/engine.h"
#include "store/sites.h"

/* What a batch did to S'_level, once that set is final. */
typedef struct LevelChange {
    size_t level;
    bool fresh; /* the level is new, `gained` is all of S', and deeper levels are gone */
    Match pivot;
    List lost, gained;
} LevelChange;

/* Runs beside the grid update of the next level, so it may read only `change` and the sites. */
typedef bool LevelObserver(void *job, LevelChange *change);

typedef struct Partition {
    const Store *store;
    Sites sites;
    Level *levels;
    size_t level_count;
    uint16_t *depth;
    uint8_t *flags;
    LevelObserver *observer; /* optional */
    void *observer_job;
    /* Of the last partition_insert or partition_remove: */
    List moved;          /* sites that went down or up, maybe more than once */
    size_t rebuilt_from; /* the first level built anew, or SIZE_MAX */
} Partition;

void partition_open(Partition *partition, const Store *store, bool distinct);
void partition_free(Partition *partition);

/* Passes a batch to the sites. partition_remove must then get sites.left, and partition_insert
 * sites.joined. */
bool partition_stage(Partition *partition, Selection slots, bool adding);
bool partition_insert(Partition *partition, const List *sites);
bool partition_remove(Partition *partition, const List *sites);

Shape partition_shape(const Partition *partition);
/* Tests the definition in section 2.1. */
bool partition_check(const Partition *partition, const char **problem);
