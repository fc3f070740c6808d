/* Thin helpers over the HDF5 library.
 *
 * HDF5 need not be built for threads, and input is read on one thread while results are written on
 * another. So every entry to this folder is bracketed by h5_enter and h5_leave. */
#pragma once

#include "util/names.h"

#include <hdf5.h>

enum { H5_PATH = 1024 };

/* `input` names the user's file that is about to be read, or is NULL. HDF5 can crash on a corrupt
 * file; while one is named, a crash ends the program with a message and status 2. */
void h5_enter(const char *input);
void h5_leave(void);

/* Closes any kind of identifier; ignores a negative one. */
void h5_close(hid_t id);
/* The deepest cause of the last error. Call it before any other HDF5 function. */
const char *h5_reason(void);
/* Fails for the last error in reading `object` of `file`. */
bool h5_fail_read(const char *file, const char *object, Failure *failure);

hid_t h5_file_access(void);
bool h5_has_signature(const char *path);
hid_t h5_open_file(const char *path, Failure *failure);

/* H5I_GROUP, H5I_DATASET, or H5I_BADID if there is no such object. Links are followed. */
H5I_type_t h5_kind(hid_t file, const char *path);
/* Writes parent/child, and returns `path`, which has H5_PATH bytes. The root is "". */
const char *h5_join(char *path, const char *parent, const char *child);
/* The names in a group, with numbers in order. */
bool h5_children(hid_t file, const char *group, Names *names, Failure *failure);

/* These read attribute `name` of the object at `path`, or with `name` NULL the dataset itself.
 * Whatever is absent, too large or of another type counts as absent. */
bool h5_has_attribute(hid_t file, const char *path, const char *name);
size_t h5_numbers(hid_t file, const char *path, const char *name, double *values, size_t capacity);
double h5_number(hid_t file, const char *path, const char *name, double fallback);
/* Appends. Fails only for lack of memory. */
bool h5_strings(hid_t file, const char *path, const char *name, Names *strings, Failure *failure);
/* The first string, or "". Returns `text`. */
const char *h5_string(hid_t file, const char *path, const char *name, char *text, size_t size);
