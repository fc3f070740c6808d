/* What the lines above a text table say about its columns, besides a plain header. */
#pragma once

#include "input/text/text_reader.h"

/* The names between bars that head an IPAC table, or nothing. */
Span find_barred_names(Span above);

/* Adds the names of `width` columns, if the lines are SExtractor's: "#   1 NUMBER  what it is". */
bool read_numbered_names(Span above, size_t width, Names *names, Failure *failure);

/* Looks for the unit of a column in the YAML that astropy writes, a line at a time. */
typedef struct YamlSearch {
    const char *name;
    bool in_column, ended;
    Span unit; /* its begin is NULL until it is found */
} YamlSearch;

void yaml_search_line(YamlSearch *search, Span line);

/* A column's unit, if a line of units or an IPAC, ECSV or SExtractor header gives one. */
void read_unit(const TextReader *text, size_t column, char unit[UNIT_BYTES]);
