#include "util/failure.h"

#include "base/lock.h"
#include "base/random.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define FORMAT_INTO(text, size, format)                                                            \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        (void)vsnprintf(text, size, format, arguments);                                            \
        va_end(arguments);                                                                         \
    } while (0)

/* Messages quote files, and a file must not get to drive the terminal. */
static void hide_controls(char *text) {
    for (; *text; text++)
        if ((unsigned char)*text < ' ' && *text != '\n')
            *text = *text == '\t' ? ' ' : '?';
}

void failure_set(Failure *failure, int status, const char *format, ...) {
    if (failure->status)
        return;
    failure->status = status;
    FORMAT_INTO(failure->message, sizeof failure->message, format);
    hide_controls(failure->message);
}

void failure_append(Failure *failure, const char *format, ...) {
    size_t used = strlen(failure->message);
    FORMAT_INTO(failure->message + used, sizeof failure->message - used, format);
    hide_controls(failure->message);
}

static _Thread_local bool is_quiet;

void set_quiet(bool quiet) {
    is_quiet = quiet;
}

static void say_once(const char *kind, char *text) {
    if (is_quiet)
        return;
    static Lock lock;
    static uint64_t said[256];
    static size_t said_count;
    uint64_t hash = 1;
    for (const char *letter = text; *letter; letter++)
        hash = mix_bits(hash + (unsigned char)*letter);
    bool repeated = false;
    lock_take(&lock);
    for (size_t i = 0; i < LENGTH(said); i++)
        repeated |= said[i] == hash;
    if (!repeated)
        said[said_count++ % LENGTH(said)] = hash;
    lock_drop(&lock);
    hide_controls(text);
    if (!repeated)
        (void)fprintf(stderr, "nearpair: %s: %s\n", kind, text);
}

void note(const char *format, ...) {
    char text[2000];
    FORMAT_INTO(text, sizeof text, format);
    say_once("note", text);
}

void warn(const char *format, ...) {
    char text[2000];
    FORMAT_INTO(text, sizeof text, format);
    say_once("warning", text);
}

void format_text(char *text, size_t size, const char *format, ...) {
    FORMAT_INTO(text, size, format);
}
