/* Values as text and JSON. Write errors are left in the stream, for print_flush to find. */
#pragma once

#include "util/failure.h"

#include <stdio.h>

typedef enum Style { STYLE_TEXT, STYLE_JSON, STYLE_CSV } Style;

enum { REAL_BYTES = 32 };

/* A short decimal form that reads back exactly. Returns `text`. */
const char *format_real(double value, char *text);

/* These write no zero after the number, and return its end. They may use REAL_BYTES bytes. A real
 * that is not finite is nan, inf or -inf. */
char *put_real(char *at, double value);
char *put_count(char *at, uint64_t count);
char *put_integer(char *at, int64_t value);
void print(FILE *file, const char *format, ...) PRINTF_LIKE(2, 3);
/* Bytes that are not UTF-8 become U+FFFD. */
void print_json_string(FILE *file, const char *text);
bool print_flush(FILE *file, const char *name, Failure *failure);

/* The length of the UTF-8 letter at `text`, or 0 if there is none. It stops at a zero byte. */
int letter_length(const unsigned char *text);
