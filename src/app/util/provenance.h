/* Where a result came from: the build, the command and the job. */
#pragma once

#include "util/names.h"

typedef struct Build {
    const char *revision, *compiler, *flags;
} Build;

extern const Build this_build;

/* Named pieces of text, in order. */
typedef struct Facts {
    Names names, values;
} Facts;

bool facts_add(Facts *facts, const char *name, Failure *failure, const char *format, ...)
    PRINTF_LIKE(4, 5);
void facts_free(Facts *facts);

/* `words` is the command line, ended by NULL. */
bool gather_provenance(char *const *words, Facts *facts, Failure *failure);
