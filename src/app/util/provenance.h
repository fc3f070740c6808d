/* Where a result came from: the build, the command and the job. */
#pragma once

#include "util/names.h"

typedef struct Build {
    const char *revision, *compiler, *flags;
} Build;

extern const Build this_build;

/* Named pieces of text, in order. */
typedef struct Header {
    Names names, values;
} Header;

bool header_add(Header *header, const char *name, Failure *failure, const char *format, ...)
    PRINTF_LIKE(4, 5);
void header_free(Header *header);

/* `words` is the command line, ended by NULL. */
bool gather_provenance(char *const *words, Header *header, Failure *failure);
