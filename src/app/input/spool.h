/* Temporary copies of inputs that can be read only once. They are unlinked, so they take up room
 * in $TMPDIR only while they are open. */
#pragma once

#include "util/names.h"

enum { DESCRIPTOR_PATH = 32 };

/* The path by which an open file can be opened again. Returns `path`. */
const char *descriptor_path(int descriptor, char path[DESCRIPTOR_PATH]);

/* An empty file for a copy of the input `name`, or -1. The caller closes it. */
int spool_create(const char *name, Failure *failure);
bool spool_write(int spool, const char *name, const char *data, size_t count, Failure *failure);

/* Copies standard input and each pipe among the inputs, and puts the path of the copy in its place.
 * The copies last until the program ends. Call it before any thread reads. */
bool spool_inputs(Names *inputs, Failure *failure);
/* The input that `path` is a copy of, or NULL. */
const char *spooled_input(const char *path);

/* Whether the input can be read a second time. */
bool is_rereadable(const char *path);
/* What messages call the input. */
const char *input_name(const char *path);
