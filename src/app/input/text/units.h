/* What the lines above a text table say about its columns, besides a plain header. */
#pragma once

#include "input/text/text_reader.h"

/* The names between bars that head an IPAC table, or nothing. */
Span find_barred_names(Span above);

/* Sets the reader's units from a line of units, an IPAC header or an ECSV header. The columns must
 * have been chosen. `line` may be empty. */
void read_units(TextReader *text, Span above, Span line);
