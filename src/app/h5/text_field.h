/* A column of strings, of fixed or variable length: a 1-D dataset, or one member of a compound,
 * which may be a short array of them. */
#pragma once

#include "h5/integrity.h"

typedef struct TextField {
    char path[H5_PATH];
    char member[256]; /* "" unless the type is compound */
    uint64_t rows;
    bool is_variable;
    size_t bytes;         /* of one string, or of its pointer */
    size_t width, within; /* the strings in a row, and which of them is meant */
    bool is_padded;       /* with blanks */

    hid_t dataset, memory_type;
    const char *file;
    char *buffer;
    size_t fetched;
} TextField;

/* False if there is no such column. `member` may be NULL. */
bool text_field_describe(hid_t file, const char *path, const char *member, TextField *field);
/* `sources` gets the other files that it reads. Call text_field_close even if it fails. */
bool text_field_open(TextField *field, hid_t file, const char *file_name, Names *sources,
                     Failure *failure);
void text_field_close(TextField *field);

bool text_field_fetch(TextField *field, uint64_t row, size_t count, Failure *failure);
/* One of the strings that were fetched, which need not end in a zero. */
const char *text_field_at(const TextField *field, size_t index, size_t *length);
