#include "util/names.h"

#include "base/array.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

bool names_add(Names *names, Failure *failure, const char *format, ...) {
    if (!RESERVE(names->items, names->count + 1))
        return FAIL_MEMORY(failure);
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&names->items[names->count], format, arguments);
    va_end(arguments);
    if (length < 0)
        return FAIL_MEMORY(failure);
    names->count++;
    return true;
}

bool names_split(Names *names, const char *text, const char *separators, Failure *failure) {
    while (*(text += strspn(text, " \t"))) {
        size_t span = strcspn(text, separators);
        size_t length = span;
        while (length && isblank((unsigned char)text[length - 1]))
            length--;
        if (length && !names_add(names, failure, "%.*s", (int)length, text))
            return false;
        text += span + (text[span] != 0);
    }
    return true;
}

static int compare_names(const void *one, const void *other) {
    const char *x = *(char *const *)one;
    const char *y = *(char *const *)other;
    while (*x && *y) {
        if (isdigit((unsigned char)*x) && isdigit((unsigned char)*y)) {
            char *x_end;
            char *y_end;
            uint64_t x_value = strtoull(x, &x_end, 10);
            uint64_t y_value = strtoull(y, &y_end, 10);
            if (x_value != y_value)
                return x_value < y_value ? -1 : 1;
            x = x_end;
            y = y_end;
        } else if (*x++ != *y++) {
            return (unsigned char)x[-1] - (unsigned char)y[-1];
        }
    }
    return (unsigned char)*x - (unsigned char)*y;
}

void names_sort(Names *names) {
    if (names->count)
        qsort(names->items, names->count, sizeof *names->items, compare_names);
}

size_t names_find(const Names *names, const char *name) {
    for (int exact = 1; exact >= 0; exact--)
        for (size_t i = 0; i < names->count; i++)
            if ((exact ? strcmp : strcasecmp)(names->items[i], name) == 0)
                return i;
    return SIZE_MAX;
}

const char *names_join(const Names *names, const char *separator, char *text, size_t size) {
    size_t used = 0;
    *text = 0;
    for (size_t i = 0; i < names->count; i++) {
        bool fits = used + 2 * strlen(separator) + strlen(names->items[i]) + 4 < size;
        format_text(text + used, size - used, "%s%s", i ? separator : "",
                    fits ? names->items[i] : "...");
        used += strlen(text + used);
        if (!fits)
            break;
    }
    return text;
}

void names_free(Names *names) {
    while (names->count)
        free(names->items[--names->count]);
    RELEASE(names->items);
}

bool is_one_of(const char *word, const char *words) {
    size_t length = strlen(word);
    for (size_t span; *words; words += span + (words[span] != 0))
        if ((span = strcspn(words, " ")) == length && strncasecmp(words, word, length) == 0)
            return true;
    return false;
}

bool has_word(const char *name, const char *words) {
    while (*name) {
        char word[32];
        int length = 0;
        while (isalpha((unsigned char)name[length]))
            length++;
        format_text(word, sizeof word, "%.*s", length, name);
        if (length && is_one_of(word, words))
            return true;
        name += length ? length : 1;
    }
    return false;
}

bool has_name_part(const char *name, const char *words) {
    char spaced[256];
    size_t length = 0;
    for (const unsigned char *at = (const unsigned char *)name; *at && length + 2 < sizeof spaced;
         at++) {
        if (length && isupper(*at) && (islower(at[-1]) || islower(at[1])))
            spaced[length++] = ' ';
        spaced[length++] = (char)*at;
    }
    spaced[length] = 0;
    return has_word(name, words) || has_word(spaced, words);
}

bool has_suffix(const char *text, const char *suffix) {
    return strlen(text) >= strlen(suffix) &&
           strcasecmp(text + strlen(text) - strlen(suffix), suffix) == 0;
}

bool parse_count(const char *text, uint64_t *count) {
    if (!isdigit((unsigned char)*text) || strpbrk(text, "xX"))
        return false;
    char *end;
    errno = 0;
    *count = strtoull(text, &end, 10);
    if (!*end)
        return !errno;
    double value = strtod(text, &end);
    const char *units = "kmg";
    const char *unit = *end ? strchr(units, tolower((unsigned char)*end)) : NULL;
    if (unit) {
        value *= pow(1000, (double)(unit - units + 1));
        end++;
    }
    if (*end || !(value < 0x1p63) || fabs(value - round(value)) > 1e-15 * value)
        return false;
    *count = (uint64_t)round(value);
    return true;
}

const char *shell_word(const char *word, char *text, size_t size) {
    bool plain = *word;
    for (const char *letter = word; *letter; letter++)
        plain &= isalnum((unsigned char)*letter) || strchr("_-+./,:=@%", *letter);
    size_t used = 0;
    if (!plain)
        text[used++] = '\'';
    for (; *word && used + 6 < size; word++) {
        size_t length = *word == '\'' ? 4 : 1;
        memcpy(text + used, *word == '\'' ? "'\\''" : word, length);
        used += length;
    }
    if (!plain)
        text[used++] = '\'';
    text[used] = 0;
    return text;
}

size_t choice_index(const char *choices, const char *word) {
    for (size_t index = 0; *choices; index++) {
        size_t length = strcspn(choices, "|");
        if (length == strlen(word) && strncmp(choices, word, length) == 0)
            return index;
        choices += length + (choices[length] != 0);
    }
    return SIZE_MAX;
}

const char *choice_word(const char *choices, size_t index, char *text, size_t size) {
    for (; index && strchr(choices, '|'); index--)
        choices = strchr(choices, '|') + 1;
    format_text(text, size, "%.*s", (int)strcspn(choices, "|"), choices);
    return text;
}
