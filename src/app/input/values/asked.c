#include "input/values/asked.h"

#include "base/array.h"
#include "input/columns.h"
#include "input/values/numbers.h"

const char *bare_name(const char *word) {
    return strncmp(word, "name:", 5) == 0 ? word + 5 : word;
}

static ColumnOffer offer_of(const Reader *reader) {
    return (ColumnOffer){.count = reader->width, .names = &reader->columns};
}

static const char *name_of(const Reader *reader, size_t column) {
    return column < reader->columns.count ? reader->columns.items[column] : "";
}

bool reader_list_columns(Reader *reader, Names *words, Failure *failure) {
    bool goes_by_others = reader->list_others && !reader->columns.count;
    bool ok = true;
    for (size_t column = 0; ok && !goes_by_others && column < reader->width; column++) {
        const char *name = name_of(reader, column);
        ok = *name && names_find(&reader->columns, name) == column
                 ? names_add(words, failure, "name:%s", name)
                 : names_add(words, failure, "number:%zu", column);
    }
    return ok && (!reader->list_others || reader->list_others(reader, words, failure));
}

static bool add_asked(Reader *reader, size_t column, const char *name, size_t *index,
                      Failure *failure) {
    for (*index = 0; *index < reader->asked_count; ++*index)
        if (reader->asked[*index].column == column &&
            (column != NO_COLUMN || strcmp(reader->asked[*index].name, name) == 0))
            return true;
    if (!RESERVE(reader->asked, reader->asked_count + 1))
        return FAIL_MEMORY(failure);
    Asked *asked = &reader->asked[reader->asked_count++];
    *asked = (Asked){.column = column, .mask = NO_COLUMN};
    format_text(asked->name, sizeof asked->name, "%s",
                column == NO_COLUMN ? name : name_of(reader, column));
    if (!reader->prepare || reader->prepare(reader, asked, failure))
        return true;
    reader->asked_count--;
    *index = NO_COLUMN;
    return !failure->status;
}

bool reader_ask(Reader *reader, const char *word, size_t *index, Failure *failure) {
    ColumnOffer offer = offer_of(reader);
    size_t column = find_column(&offer, word);
    *index = NO_COLUMN;
    if (column == NO_COLUMN && !reader->list_others)
        return true;
    if (!add_asked(reader, column, bare_name(word), index, failure))
        return false;
    size_t mask = column == NO_COLUMN ? NO_COLUMN : mask_of(&offer, column);
    if (*index == NO_COLUMN || mask == NO_COLUMN)
        return true;
    bool ok = add_asked(reader, mask, "", &mask, failure);
    reader->asked[*index].mask = mask;
    return ok;
}

bool append_columns(Reader *reader, Failure *failure) {
    Names names = {0};
    Failure ignored = {0};
    for (size_t column = 0; column < reader->columns.count; column++)
        (void)names_add(&names, &ignored, "%s", reader->columns.items[column]);
    if (reader->list_others)
        (void)reader->list_others(reader, &names, &ignored);
    char text[1500];
    failure_append(failure, "; its columns are numbered 0-%zu", max_size(reader->width, 1) - 1);
    if (names.count)
        failure_append(failure, " and named %s", names_join(&names, ", ", text, sizeof text));
    names_free(&names);
    return false;
}

bool reader_require(Reader *reader, const char *input, const char *option, const char *word,
                    size_t *index, Failure *failure) {
    if (!reader_ask(reader, word, index, failure))
        return false;
    if (*index == NO_COLUMN)
        return FAIL_INPUT(failure, "%s has no column %s\"%s\" for %s", input,
                          reader->list_others ? "or dataset " : "", bare_name(word), option) ||
               append_columns(reader, failure);
    ColumnOffer offer = offer_of(reader);
    offer.where = input;
    warn_of_namesake(&offer, option, word);
    const Asked *asked = &reader->asked[*index];
    return !asked->problem ||
           FAIL_INPUT(failure, "%s: the column \"%s\" %s", input, word, asked->problem);
}

static bool is_true(const Values *mask, size_t row) {
    if (mask->type != CELL_STRING)
        return values_number(mask, row) != 0;
    Span cell = values_cell(mask, row);
    return span_length(cell) && strchr("Tt1", *cell.begin);
}

bool reader_fetch(Reader *reader, size_t count, Failure *failure) {
    if (reader->fetch && reader->asked_count && !reader->fetch(reader, 0, count, failure))
        return false;
    for (size_t each = 0; each < reader->asked_count; each++) {
        Asked *asked = &reader->asked[each];
        const Values *mask = asked->mask == NO_COLUMN ? NULL : &reader->asked[asked->mask].values;
        for (size_t row = 0; mask && row < min_size(mask->count, asked->values.count); row++)
            asked->values.missing[row] |= is_true(mask, row);
    }
    return true;
}

bool reader_ask_names(Reader *reader, Failure *failure) {
    for (NamePart *part = reader->name_parts;
         part < reader->name_parts + MOST_NAME_PARTS && part->prefix; part++)
        if (!add_asked(reader, part->column, "", &part->asked, failure))
            return false;
    return true;
}

bool reader_name_row(Reader *reader, size_t index, char *text, size_t size, Failure *failure) {
    *text = 0;
    if (reader->fetch && !reader->fetch(reader, index, 1, failure))
        return false;
    size_t row = reader->fetch ? 0 : index;
    for (size_t i = 0; i < MOST_NAME_PARTS && reader->name_parts[i].prefix; i++) {
        const Asked *asked = &reader->asked[reader->name_parts[i].asked];
        char room[NUMBER_BYTES];
        Span cell = asked->problem ? (Span){room, room} : values_as_text(&asked->values, row, room);
        size_t used = strlen(text);
        if (span_length(cell))
            format_text(text + used, size - used, "%s%s%.*s", used ? " " : "",
                        reader->name_parts[i].prefix, span_length(cell), cell.begin);
    }
    return true;
}
