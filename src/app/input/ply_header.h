/* The header of a PLY file, text or binary: its elements in order, each with its properties. Only
 * the element "vertex" holds points. */
#pragma once

#include "input/bytes.h"
#include "util/names.h"
#include "util/scalar.h"

typedef struct PlyProperty {
    Scalar type;
    Scalar length; /* of a list; 0 bytes if it is none */
} PlyProperty;

typedef struct PlyElement {
    uint64_t count;
    size_t first, width; /* its run of the header's properties */
} PlyElement;

typedef struct PlyHeader {
    PlyElement *elements;
    PlyProperty *properties;
    size_t element_count, property_count;
    size_t vertex; /* the index of that element */
    uint64_t lines;
} PlyHeader;

bool is_ply(const Bytes *bytes, bool binary);

/* Uses up the header. `columns` gets the names of a vertex's properties, up to the first list.
 * Call ply_header_free even if it fails. */
bool ply_header_read(PlyHeader *header, Bytes *bytes, Names *columns, Failure *failure);
void ply_header_free(PlyHeader *header);

/* The list for want of --columns: x, y and z, never a normal or a colour. NULL if it has none. */
const char *ply_usual_columns(const Names *columns);
