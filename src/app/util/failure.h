/* How the program reports trouble. A function that returns false has filled in the Failure it was
 * given, with a message that names the file, the place and the cure. The first failure stays. */
#pragma once

#include "base/compiler.h"

enum { STATUS_OTHER = 1, STATUS_BAD_INPUT = 2, STATUS_PAIRS_FOUND = 3, STATUS_STOPPED = 75 };

typedef struct Failure {
    int status; /* the exit status; 0 while all is well */
    char message[4000];
} Failure;

void failure_set(Failure *failure, int status, const char *format, ...) PRINTF_LIKE(3, 4);
void failure_append(Failure *failure, const char *format, ...) PRINTF_LIKE(2, 3);

/* All are false, so that a function can return them. */
#define FAIL_INPUT(failure, ...) (failure_set(failure, STATUS_BAD_INPUT, __VA_ARGS__), false)
#define FAIL_SYSTEM(failure, ...) (failure_set(failure, STATUS_OTHER, __VA_ARGS__), false)
#define FAIL_MEMORY(failure) FAIL_SYSTEM(failure, "out of memory")

/* Tells the user, on standard error, of something that was assumed. The same text shows once. */
void note(const char *format, ...) PRINTF_LIKE(1, 2);
/* The same for something that may be a mistake. */
void warn(const char *format, ...) PRINTF_LIKE(1, 2);

/* While it is set, this thread gives neither. A second reading of a file has nothing new to say. */
void set_quiet(bool quiet);

/* As snprintf, for text that may be cut short without harm. */
void format_text(char *text, size_t size, const char *format, ...) PRINTF_LIKE(3, 4);
