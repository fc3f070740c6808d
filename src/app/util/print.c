#include "util/print.h"

#include "util/output_file.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

void print(FILE *file, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)vfprintf(file, format, arguments);
    va_end(arguments);
}

int letter_length(const unsigned char *text) {
    int length = *text < 0x80   ? 1
                 : *text < 0xc2 ? 0
                 : *text < 0xe0 ? 2
                 : *text < 0xf0 ? 3
                 : *text < 0xf5 ? 4
                                : 0;
    for (int i = 1; i < length; i++)
        if ((text[i] & 0xc0) != 0x80)
            return 0;
    bool banned = (*text == 0xe0 && text[1] < 0xa0) || (*text == 0xed && text[1] > 0x9f) ||
                  (*text == 0xf0 && text[1] < 0x90) || (*text == 0xf4 && text[1] > 0x8f);
    return banned ? 0 : length;
}

void print_json_string(FILE *file, const char *text) {
    print(file, "\"");
    for (int length; *text; text += length ? length : 1) {
        length = letter_length((const unsigned char *)text);
        if (!length || (unsigned char)*text < ' ')
            print(file, "\\u%04x", length ? (unsigned)*text : 0xfffdU);
        else
            print(file, "%s%.*s", *text == '"' || *text == '\\' ? "\\" : "", length, text);
    }
    print(file, "\"");
}

bool print_flush(FILE *file, const char *name, Failure *failure) {
    return (fflush(file) == 0 && !ferror(file)) || fail_write(name, strerror(errno), failure);
}
