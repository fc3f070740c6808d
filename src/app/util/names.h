/* Lists of strings, which they own, and small helpers for words that users type. */
#pragma once

#include "util/failure.h"

typedef struct Names {
    char **items;
    size_t count;
} Names;

bool names_add(Names *names, Failure *failure, const char *format, ...) PRINTF_LIKE(3, 4);
/* Adds the pieces of `text` between any of `separators`, trimmed of blanks, empty ones left out. */
bool names_split(Names *names, const char *text, const char *separators, Failure *failure);
/* Runs of digits compare as numbers. */
void names_sort(Names *names);
/* The index of `name`, else of a name that differs only in case, else SIZE_MAX. */
size_t names_find(const Names *names, const char *name);
/* Joins as many as fit, and ends with "..." if not all do. Returns `text`. */
const char *names_join(const Names *names, const char *separator, char *text, size_t size);
void names_free(Names *names);

/* Whether `word` is one of the blank-separated `words`, in any case. */
bool is_one_of(const char *word, const char *words);
/* Whether one of the runs of letters in `name` is among `words`. */
bool has_word(const char *name, const char *words);
/* The same, and a capital may start a word too, as in raMean and RAMean. */
bool has_name_part(const char *name, const char *words);
bool has_suffix(const char *text, const char *suffix);
/* Reads a whole number such as 100000, 1e5, 100k or 1.5M. */
bool parse_count(const char *text, uint64_t *count);
/* Writes `word` so that a shell reads it back as one word. Returns `text`. */
const char *shell_word(const char *word, char *text, size_t size);

/* The index of `word` in a|b|c, or SIZE_MAX; and the word at an index, written to `text`. */
size_t choice_index(const char *choices, const char *word);
const char *choice_word(const char *choices, size_t index, char *text, size_t size);

/* What an option or a key of a plan takes. A list gets a text each time that its option is given.
 */
typedef enum ValueKind {
    VALUE_NONE,
    VALUE_TEXT,
    VALUE_COUNT,
    VALUE_CHOICE,
    VALUE_WORD,
    VALUE_LIST
} ValueKind;
