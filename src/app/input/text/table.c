/* Tables: CSV and its relatives. Finds the header and the first row, and which columns look like
 * coordinates. Whatever could be read in two ways is refused with the option that settles it. */
#include "base/array.h"
#include "input/text/preamble.h"
#include "input/text/profile.h"
#include "input/text/records.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

typedef struct Table {
    TextReader *text;
    const Selector *selector;
    TableSample sample;
    size_t first;       /* the first line of data among the sample's */
    bool may_be_header; /* that line */
    Span units;         /* the line of them, if any */
    Profiles profiles;
} Table;

static bool is_full(const Table *table, Span line) {
    Tally tally = tally_line(line, table->sample.dialect);
    return tally.cells == table->sample.width && tally.filled + 1 >= tally.cells &&
           tally.filled > 1;
}

/* Units are words, or - or 1 where there is none. Under --skip-invalid, a line of dashes alone is
 * a row of missing values. */
static bool is_units(const Table *table, Span line) {
    Dialect dialect = table->sample.dialect;
    size_t words = 0;
    size_t dashes = 0;
    bool has_numbers = tally_line(line, dialect).numbers;
    Span cell;
    for (size_t column = 0; take_cell(&line, dialect.separator, &cell); column++) {
        char word[8];
        double value;
        CellKind kind = classify_cell(cell, dialect, &value);
        format_text(word, sizeof word, "%.*s", span_length(cell), cell.begin);
        if (table->profiles.unfit[column])
            continue;
        if (kind == CELL_NUMBER && strcmp(word, "1") != 0)
            return false;
        words += kind == CELL_TEXT && *word != '#';
        dashes += is_one_of(word, "- none");
    }
    return words || (dashes && !has_numbers && !table->selector->skip_invalid);
}

/* A line of data has a number or a missing value where the rest have numbers. One that has some
 * numbers there is bad data, which must be reported and not passed over as a title or as units. */
static bool is_data(const Table *table, size_t index) {
    Span line = table->sample.lines[index];
    Dialect dialect = table->sample.dialect;
    Tally tally = tally_line(line, dialect);
    size_t kinds[3] = {0};
    bool has_names = false;
    Span rest = line;
    for (size_t column = 0; column < table->sample.width; column++) {
        double value;
        Span cell;
        if (take_cell(&rest, dialect.separator, &cell) && !table->profiles.unfit[column])
            kinds[classify_cell(cell, dialect, &value)]++;
        has_names |= table->profiles.unfit[column] && table->profiles.columns[column].words;
    }
    /* A name may have a separator in it, and a last cell may be left off. */
    if (tally.cells != table->sample.width)
        return (tally.numbers && tally.numbers == tally.filled) ||
               (has_names && kinds[CELL_NUMBER] > 1 && !kinds[CELL_TEXT]);
    bool below_names = index && is_full(table, table->sample.lines[index - 1]);
    if (below_names && is_units(table, line))
        return false;
    if (below_names && dialect.separator != BLANKS)
        return kinds[CELL_NUMBER] || !kinds[CELL_TEXT];
    return kinds[CELL_TEXT] ? kinds[CELL_NUMBER] >= kinds[CELL_TEXT]
                            : kinds[CELL_NUMBER] || tally.filled > 1 || tally.cells == 1;
}

/* 0,1,2 above rows of fractions is how pandas names columns. *indexed: an empty cell is first. */
static bool counts_columns(const Table *table, Span line, bool *indexed) {
    uint64_t expected = 0;
    Span cell;
    *indexed = false;
    for (size_t column = 0; take_cell(&line, table->sample.dialect.separator, &cell); column++) {
        uint64_t number;
        if (!column && !span_length(cell))
            *indexed = true;
        else if (!is_whole(cell) || !parse_id(cell, '.', &number) || number != expected++ ||
                 column >= table->sample.width ||
                 (!*indexed && table->profiles.columns[column].fractions + 1 <
                                   table->profiles.columns[column].numbers))
            return false;
    }
    return expected > 1 && table->sample.count > table->first + (*indexed ? 1 : 3);
}

static bool find_first_row(Table *table, Failure *failure) {
    const TableSample *sample = &table->sample;
    const char *header = table->selector->header;
    if (header && is_one_of(header, "no"))
        return true;
    while (table->first < sample->count && !is_data(table, table->first))
        table->first++;
    if (table->first == sample->count)
        table->first = 0;
    bool indexed;
    bool numbered = counts_columns(table, sample->lines[table->first], &indexed);
    if (numbered && !indexed && !header)
        return FAIL_INPUT(failure,
                          "%s: its first line, 0,1,..., may be column names or a point; add "
                          "--header yes or --header no",
                          table->text->base.bytes.name);
    bool above_data = numbered || (header && !table->first);
    table->first += above_data;
    if (above_data || header)
        return true;
    if (!profile_columns(&table->profiles, table->first + 1, failure))
        return false;
    table->may_be_header = looks_like_header(&table->profiles);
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
    Tally tally = tally_line(line, table->sample.dialect);
    size_t width = table->sample.width;
    const Profile *first = table->profiles.columns;
    size_t used = width - (width > 1 && !first[width - 1].numbers && !first[width - 1].words);
    *missing = tally.cells + 1 == used && tally.filled > 1 && !first->fractions && !first->repeats;
    return *missing || (tally.cells >= used && tally.filled <= width && tally.filled + 1 >= used &&
                        (tally.filled > 1 || used == 1));
}

/* A row of dashes that underlines the header. */
static bool is_rule(Span line) {
    line = trim(line);
    for (const char *at = line.begin; at < line.end; at++)
        if (!strchr("-=+ \t,;|", *at))
            return false;
    return true;
}

static bool has_angle_units(Span line, char separator) {
    size_t count = 0;
    for (Span cell; take_cell(&line, separator, &cell);) {
        char word[UNIT_BYTES];
        format_text(word, sizeof word, "%.*s", span_length(cell), cell.begin);
        count += strlen(word) > 2 && parse_angle_unit(word).degrees != 0;
    }
    return count > 1;
}

/* The header is the first of the lines just above the data that fit it; a line of units may follow
 * it. A comment is taken only for want of anything else. */
static bool read_names(Table *table, Span above, Failure *failure) {
    Names *names = &table->text->base.reader.columns;
    if (!read_numbered_names(above, table->sample.width, names, failure) || names->count)
        return !failure->status;
    Span barred = find_barred_names(above);
    char separator = table->sample.dialect.separator;
    Span header = {NULL, NULL};
    Span units = {NULL, NULL};
    size_t missing = 0;
    bool settled = false;
    bool in_run = false;
    for (Span line; take_line(&above, separator, true, &line);) {
        line = table->sample.dialect.bracketed ? strip_brackets(line) : line;
        if (is_blank_line(line, separator))
            continue;
        bool comment = is_comment(line);
        line = comment ? comment_text(line) : line;
        size_t lacks;
        bool fits = can_be_header(table, line, &lacks);
        if (header.begin && (is_rule(line) || has_angle_units(line, separator))) {
            units = is_rule(line) && units.begin ? units : trim(line);
            continue;
        }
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
    if (separator == BLANKS && barred.begin &&
        tally_line(barred, (Dialect){.separator = '|', .mark = '.'}).cells == table->sample.width) {
        header = barred;
        separator = '|';
        missing = 0;
        units.begin = NULL;
    }
    table->units = units;
    if (units.begin)
        note("%s: \"%.*s\" is taken as a line of units, not as a row", table->text->base.bytes.name,
             span_length(units) < 80 ? span_length(units) : 80, units.begin);
    bool ok = !missing || names_add(names, failure, "%s", "");
    for (Span cell;
         ok && names->count < table->sample.width && take_cell(&header, separator, &cell);)
        ok = add_name(names, cell, failure);
    return ok;
}

/* A column that has shown nothing so far may yet be a coordinate. */
static bool watch_empty_columns(const Table *table, Failure *failure) {
    TextReader *text = table->text;
    for (size_t column = 0; text->columns.by_content && column < text->width; column++) {
        const Profile *profile = &table->profiles.columns[column];
        if (profile->numbers || profile->words || has_other_use(&text->columns, column))
            continue;
        if (!RESERVE(text->empty_so_far, text->width))
            return FAIL_MEMORY(failure);
        text->empty_so_far[column] = true;
    }
    return true;
}

/* Keeps text that precedes the rows, for its units and for a copy of the table. */
static bool keep_header(const Table *table, const char *begin, const char *end, Failure *failure) {
    TextReader *text = table->text;
    size_t count = begin ? (size_t)(end - begin) : 0;
    if (!count)
        return true;
    if (!RESERVE(text->header, text->header_bytes + count))
        return FAIL_MEMORY(failure);
    memcpy(text->header + text->header_bytes, begin, count);
    text->header_bytes += count;
    return true;
}

static bool pass_line(const Table *table, Failure *failure) {
    Span line;
    return text_next_line(table->text, &line, failure) &&
           keep_header(table, line.begin, table->text->base.bytes.at, failure);
}

static bool read_preamble(Table *table, Failure *failure) {
    TextReader *text = table->text;
    Bytes *bytes = &text->base.bytes;
    const char *decimal = table->selector->decimal;
    for (uint64_t i = 0; i < table->selector->skip_lines && (bytes_held(bytes) || !bytes->ended);
         i++)
        if (!pass_line(table, failure))
            return false;
    char separator = 0;
    if (strncasecmp(bytes->at, "sep=", 4) == 0) { /* a hint for spreadsheets */
        separator = bytes->at[4];
        if (!pass_line(table, failure))
            return false;
    }
    Dialect known = {.separator = separator,
                     .has_angles = table->selector->sphere || table->selector->angle_unit};
    if (decimal)
        known.mark = is_one_of(decimal, "comma") ? ',' : '.';
    return bytes_fill(bytes, BYTES_HEAD, failure) &&
           sniff_table(bytes->name, (Span){bytes->at, bytes->end}, bytes->ended, known,
                       &table->sample, failure);
}

/* A header with no rows, or nothing at all, is an empty set. */
static bool open_empty(Table *table, Failure *failure) {
    Bytes *bytes = &table->text->base.bytes;
    if (table->sample.count != 1 || !bytes->ended || !strpbrk(bytes->at, ",;\t"))
        return FAIL_INPUT(
            failure,
            table->sample.count || !bytes->ended
                ? "%s: no rows of numbers were found at its start; if a long title comes "
                  "first, pass over it with --skip-lines N"
                : "%s is empty",
            bytes->name);
    table->text->left = table->text->base.reader.rows = 0;
    bool ok = keep_header(table, bytes->at, bytes->end, failure);
    bytes->at = bytes->end;
    return ok;
}

static bool analyse(Table *table, Failure *failure) {
    TextReader *text = table->text;
    Bytes *bytes = &text->base.bytes;
    const TableSample *sample = &table->sample;
    text->dialect = sample->dialect;
    text->width = sample->width;
    text->labelled = sample->labelled;
    text->is_table = true;
    Profiles *profiles = &table->profiles;
    /* The later half tells what a row is like, however many title lines come first. */
    if (!profile_columns(profiles, sample->count / 2, failure) || !find_first_row(table, failure) ||
        !profile_columns(profiles, table->first, failure))
        return false;
    const char *start =
        table->first < sample->count ? sample->lines[table->first].begin : bytes->end;
    const Span above = {bytes->at, start};
    if (!read_names(table, above, failure))
        return false;
    while (start > bytes->at && start < bytes->end && start[-1] != '\n') /* back over a bracket */
        start--;
    if (!keep_header(table, bytes->at, start, failure))
        return false;
    if (start > bytes->at) {
        const char *kept = text->header + text->header_bytes - (start - bytes->at);
        text->above = (Span){kept, text->header + text->header_bytes};
        if (table->units.begin && table->units.end <= start)
            text->unit_line = (Span){kept + (table->units.begin - bytes->at),
                                     kept + (table->units.end - bytes->at)};
    }
    for (; bytes->at < start; bytes->at++)
        text->line += *bytes->at == '\n';
    const Names *names = &text->base.reader.columns;
    for (size_t column = 0; column < text->width;
         column++) /* only a name makes an angle of 12:30 */
        profiles->unfit[column] |= profiles->columns[column].angles > 0;
    for (size_t column = 0; column < names->count; column++) /* an axis that starts with gaps */
        profiles->unfit[column] &= !is_axis_name(names->items[column]);
    Tally top = table->first < sample->count
                    ? tally_line(sample->lines[table->first], text->dialect)
                    : (Tally){.cells = text->width};
    bool may_be_short = names->count && text->dialect.separator != BLANKS && top.numbers > 1;
    if (top.cells < text->width && !text->skip_invalid && !may_be_short)
        return FAIL_INPUT(failure,
                          "%s, line %" PRIu64 " has %zu columns where the rest have %zu; if it is "
                          "not a point, pass over it with --skip-lines %" PRIu64,
                          bytes->name, text->line, top.cells, text->width, text->line);
    if (table->may_be_header && !names->count)
        warn("%s, line %" PRIu64 " is unlike the rest and may be a header, but is read as a point; "
             "add --header yes or --header no",
             bytes->name, text->line);
    if (!text_choose_columns(text, table->selector, NULL, profiles->unfit, failure))
        return false;
    for (size_t axis = 0; axis < text->columns.count; axis++)
        read_unit(text, text->columns.index[axis], text->base.reader.units[axis]);
    bool starts_with_words = profiles->unfit[0] && profiles->columns[0].words;
    reader_name_by(&text->base.reader, "",
                   names->count        ? find_name_column(names, profiles->unfit)
                   : starts_with_words ? 0
                                       : NO_COLUMN);
    for (size_t axis = 0; axis < text->columns.count; axis++) {
        const Profile *profile = &profiles->columns[text->columns.index[axis]];
        text->real_axes |= (uint64_t)(profile->reals > 0) << axis;
        text->base.reader.sexagesimal_axes |= (uint64_t)(profile->angles > 0) << axis;
    }
    bool is_named =
        table->selector->columns || (table->selector->sphere && !text->columns.by_content);
    return (is_named || (check_guessed_columns(profiles, names, &text->columns, failure) &&
                         watch_empty_columns(table, failure)));
}

static bool open_table(ByteReader *base, const Selector *selector, Failure *failure) {
    Table table = {.text = (TextReader *)base, .selector = selector};
    table.profiles = (Profiles){.name = base->bytes.name, .sample = &table.sample};
    text_reader_init(table.text, selector);
    bool ok = read_preamble(&table, failure) &&
              (table.sample.width ? analyse(&table, failure) : open_empty(&table, failure));
    profiles_free(&table.profiles);
    return ok;
}

const Format table_format = {
    .name = "a text table", .reader_bytes = sizeof(TextReader), .open = open_table};
