/* Tables: CSV and its relatives. Finds the header and the first row, and which columns look like
 * coordinates. Whatever could be read in two ways is refused with the option that settles it. */
#include "base/array.h"
#include "io/text/records.h"
#include "io/text/sniff.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

typedef struct Profile {
    size_t numbers, words, fractions;
    bool repeats, uncounted; /* a value came twice; one was not the last plus one */
    double first, last;
} Profile;

typedef struct Table {
    TextReader *text;
    const Selector *selector;
    Glimpse glimpse;
    size_t first; /* the first line of data among the glimpse's */
    Profile *profiles;
    bool *unfit;
} Table;

static bool is_whole(Span cell) {
    for (const char *at = cell.begin; at < cell.end; at++)
        if (*at < '0' || *at > '9')
            return false;
    return true;
}

static void profile_cell(Profile *profile, Span cell, char mark, double *seen) {
    double value;
    CellKind kind = parse_cell(cell, mark, &value);
    profile->words += kind == CELL_TEXT;
    if (kind != CELL_NUMBER)
        return;
    profile->fractions += !is_whole(cell);
    profile->uncounted |= profile->numbers && value != profile->last + 1;
    profile->first = profile->numbers ? profile->first : value;
    profile->last = value;
    for (size_t i = 0; !profile->fractions && !profile->repeats && i < profile->numbers; i++)
        profile->repeats = seen[i] == value;
    seen[profile->numbers++] = value;
}

static bool profile_columns(Table *table, size_t from, Failure *failure) {
    const Glimpse *glimpse = &table->glimpse;
    double *seen = NULL;
    if (!RESERVE(table->profiles, glimpse->width) || !RESERVE(table->unfit, glimpse->width) ||
        !RESERVE(seen, glimpse->width * glimpse->count))
        return FAIL_MEMORY(failure);
    memset(table->profiles, 0, glimpse->width * sizeof *table->profiles);
    for (size_t i = from; i < glimpse->count; i++) {
        Span line = glimpse->lines[i];
        Span cell;
        for (size_t column = 0;
             column < glimpse->width && take_cell(&line, glimpse->dialect.separator, &cell);
             column++)
            profile_cell(&table->profiles[column], cell, glimpse->dialect.mark,
                         seen + column * glimpse->count);
    }
    /* A column with a few words in it is still taken, so that they are reported. */
    for (size_t column = 0; column < glimpse->width; column++)
        table->unfit[column] = table->profiles[column].numbers == 0 ||
                               table->profiles[column].words > table->profiles[column].numbers;
    array_free(seen);
    return true;
}

static bool is_full(const Table *table, Span line) {
    Tally tally = tally_line(line, table->glimpse.dialect);
    return tally.cells == table->glimpse.width && tally.filled + 1 >= tally.cells &&
           tally.filled > 1;
}

/* A line of data has a number or a missing value where the rest have numbers. One that has some
 * numbers there is bad data, which must be reported and not passed over as a title or as units. */
static bool is_data(const Table *table, size_t index) {
    Span line = table->glimpse.lines[index];
    Dialect dialect = table->glimpse.dialect;
    Tally tally = tally_line(line, dialect);
    if (tally.cells != table->glimpse.width)
        return tally.numbers && tally.numbers == tally.filled;
    size_t kinds[3] = {0};
    double value;
    Span cell;
    for (size_t column = 0; take_cell(&line, dialect.separator, &cell); column++)
        if (!table->unfit[column])
            kinds[parse_cell(cell, dialect.mark, &value)]++;
    if (index && dialect.separator != BLANKS && is_full(table, table->glimpse.lines[index - 1]))
        return kinds[CELL_NUMBER] || !kinds[CELL_TEXT];
    return kinds[CELL_TEXT] ? kinds[CELL_NUMBER] >= kinds[CELL_TEXT]
                            : kinds[CELL_NUMBER] || tally.filled > 1 || tally.cells == 1;
}

/* 0,1,2 above rows of fractions is how pandas names columns. *indexed: an empty cell is first. */
static bool counts_columns(const Table *table, Span line, bool *indexed) {
    uint64_t expected = 0;
    Span cell;
    *indexed = false;
    for (size_t column = 0; take_cell(&line, table->glimpse.dialect.separator, &cell); column++) {
        uint64_t number;
        if (!column && !span_length(cell))
            *indexed = true;
        else if (!is_whole(cell) || !parse_id(cell, '.', &number) || number != expected++ ||
                 column >= table->glimpse.width ||
                 table->profiles[column].fractions + 1 < table->profiles[column].numbers)
            return false;
    }
    return expected > 1 && table->glimpse.count > table->first + 3;
}

static bool find_first_row(Table *table, Failure *failure) {
    const Glimpse *glimpse = &table->glimpse;
    const char *header = table->selector->header;
    if (header && is_one_of(header, "no"))
        return true;
    while (table->first < glimpse->count && !is_data(table, table->first))
        table->first++;
    if (table->first == glimpse->count)
        table->first = 0;
    bool indexed;
    bool numbered = counts_columns(table, glimpse->lines[table->first], &indexed);
    if (numbered && !indexed && !header)
        return FAIL_INPUT(failure,
                          "%s: its first line, 0,1,..., may be column names or a point; add "
                          "--header yes or --header no",
                          table->text->base.bytes.name);
    table->first += numbered || (header && !table->first);
    return true;
}

static bool add_name(Names *names, Span cell, Failure *failure) {
    /* AHF numbers its names from 1, as in Xc(6). */
    const char *open = memrchr(cell.begin, '(', (size_t)span_length(cell));
    uint64_t number;
    if (open && cell.end[-1] == ')' && parse_id((Span){open + 1, cell.end - 1}, '.', &number) &&
        number == names->count + 1)
        cell.end = open;
    return names_add(names, failure, "%.*s", span_length(cell), cell.begin);
}

/* Whether the line names the columns, perhaps without the first, as R writes it. */
static bool can_be_header(const Table *table, Span line, size_t *missing) {
    Tally tally = tally_line(line, table->glimpse.dialect);
    size_t width = table->glimpse.width;
    size_t used = width - (width > 1 && !table->profiles[width - 1].numbers &&
                           !table->profiles[width - 1].words);
    const Profile *first = table->profiles;
    *missing = tally.cells + 1 == used && tally.filled > 1 && !first->fractions && !first->repeats;
    return *missing || (tally.cells >= used && tally.filled <= width && tally.filled + 1 >= used &&
                        (tally.filled > 1 || used == 1));
}

/* The header is the first of the lines just above the data that fit it; a line of units may follow
 * it. A comment is taken only for want of anything else. */
static bool read_names(const Table *table, Span above, Failure *failure) {
    char separator = table->glimpse.dialect.separator;
    Span header = {NULL, NULL};
    Span units = {NULL, NULL};
    size_t missing = 0;
    bool settled = false;
    bool in_run = false;
    for (Span line; take_line(&above, separator, true, &line);) {
        if (is_blank_line(line, separator))
            continue;
        bool comment = is_comment(line);
        while (comment && line.begin < line.end && strchr("#%/ ", *line.begin))
            line.begin++;
        size_t lacks;
        bool fits = can_be_header(table, line, &lacks);
        /* Between blanks, a title may have as many words as there are columns. */
        if (fits && (comment ? !settled : !in_run || separator == BLANKS)) {
            header = line;
            missing = lacks;
            settled |= !comment;
            units.begin = NULL;
        } else if (settled && !comment) {
            units = trim(line);
        }
        in_run = comment ? in_run : fits;
    }
    if (units.begin)
        note("%s: \"%.*s\" is taken as a line of units, not as a row", table->text->base.bytes.name,
             span_length(units) < 80 ? span_length(units) : 80, units.begin);
    Names *names = &table->text->base.reader.columns;
    bool ok = !missing || names_add(names, failure, "%s", "");
    for (Span cell;
         ok && names->count < table->glimpse.width && take_cell(&header, separator, &cell);)
        ok = add_name(names, cell, failure);
    return ok;
}

/* Row numbers count up by one. Other ids are whole and all different beside columns that are not.
 */
static bool refuse_ids_as_coordinates(const Table *table, Failure *failure) {
    const TextReader *text = table->text;
    const Names *names = &text->base.reader.columns;
    size_t fractional = 0;
    for (size_t i = 0; i < text->columns.count; i++)
        fractional += table->profiles[text->columns.index[i]].fractions > 0;
    for (size_t i = 0; i < text->columns.count && text->columns.count > 1; i++) {
        size_t column = text->columns.index[i];
        const Profile *profile = &table->profiles[column];
        if (profile->fractions || profile->repeats ||
            (column < names->count && is_axis_name(names->items[column])))
            continue;
        bool counts = !profile->uncounted && profile->numbers > 2;
        if (fractional
                ? counts || profile->numbers >= 8
                : counts && profile->first <= 1 && profile->numbers >= 5 && text->columns.count > 2)
            return FAIL_INPUT(
                failure,
                "%s: column %zu looks like a row number or an id; add --ids %zu to "
                "take it as the ids, or list the coordinates with --columns (they are among 0-%zu)",
                text->base.bytes.name, column, column, text->width - 1);
        if (counts && !i)
            warn("%s: column %zu counts up like a row number, and is taken as a coordinate; "
                 "--columns leaves it out",
                 text->base.bytes.name, column);
    }
    return true;
}

static bool read_preamble(Table *table, Failure *failure) {
    TextReader *text = table->text;
    Bytes *bytes = &text->base.bytes;
    const char *decimal = table->selector->decimal;
    Span line;
    for (uint64_t i = 0; i < table->selector->skip_lines && (bytes_held(bytes) || !bytes->ended);
         i++)
        if (!text_next_line(text, &line, failure))
            return false;
    char separator = 0;
    if (strncasecmp(bytes->at, "sep=", 4) == 0) { /* a hint for spreadsheets */
        separator = bytes->at[4];
        if (!text_next_line(text, &line, failure))
            return false;
    }
    return bytes_fill(bytes, BYTES_HEAD, failure) &&
           sniff_table(bytes->name, (Span){bytes->at, bytes->end}, bytes->ended, separator,
                       (char)(!decimal                      ? 0
                              : is_one_of(decimal, "comma") ? ','
                                                            : '.'),
                       &table->glimpse, failure);
}

/* A header with no rows, or nothing at all, is an empty set. */
static bool open_empty(Table *table, Failure *failure) {
    Bytes *bytes = &table->text->base.bytes;
    if (table->glimpse.count != 1 || !bytes->ended || !strpbrk(bytes->at, ",;\t"))
        return FAIL_INPUT(
            failure,
            table->glimpse.count || !bytes->ended
                ? "%s: no rows of numbers were found at its start; if a long title comes "
                  "first, pass over it with --skip-lines N"
                : "%s is empty",
            bytes->name);
    table->text->left = table->text->base.reader.rows = 0;
    return true;
}

static bool analyse(Table *table, Failure *failure) {
    TextReader *text = table->text;
    Bytes *bytes = &text->base.bytes;
    const Glimpse *glimpse = &table->glimpse;
    text->dialect = glimpse->dialect;
    text->width = glimpse->width;
    /* The later half tells what a row is like, however many title lines come first. */
    if (!profile_columns(table, glimpse->count / 2, failure) || !find_first_row(table, failure) ||
        !profile_columns(table, table->first, failure))
        return false;
    const char *start =
        table->first < glimpse->count ? glimpse->lines[table->first].begin : bytes->end;
    if (!read_names(table, (Span){bytes->at, start}, failure))
        return false;
    for (; bytes->at < start; bytes->at++)
        text->line += *bytes->at == '\n';
    const Names *names = &text->base.reader.columns;
    for (size_t column = 0; column < names->count; column++) /* an axis that starts with gaps */
        table->unfit[column] &= !is_axis_name(names->items[column]);
    size_t cells = table->first < glimpse->count
                       ? tally_line(glimpse->lines[table->first], text->dialect).cells
                       : text->width;
    if (cells < text->width && !text->skip_invalid)
        return FAIL_INPUT(failure,
                          "%s, line %" PRIu64 " has %zu columns where the rest have %zu; if it is "
                          "not a point, pass over it with --skip-lines %" PRIu64,
                          bytes->name, text->line, cells, text->width, text->line);
    return text_choose_columns(text, table->selector, NULL, table->unfit, failure) &&
           (table->selector->columns || refuse_ids_as_coordinates(table, failure));
}

static bool open_table(ByteReader *base, const Selector *selector, Failure *failure) {
    Table table = {.text = (TextReader *)base, .selector = selector};
    text_reader_init(table.text, selector);
    bool ok = read_preamble(&table, failure) &&
              (table.glimpse.width ? analyse(&table, failure) : open_empty(&table, failure));
    array_free(table.profiles);
    array_free(table.unfit);
    return ok;
}

const Format table_format = {"a text table", true, sizeof(TextReader), NULL, open_table};
