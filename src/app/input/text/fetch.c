#include "input/text/fetch.h"

#include "base/array.h"
#include "input/text/parse.h"
#include "input/text/preamble.h"

bool text_prepare(Reader *reader, Asked *asked, Failure *failure) {
    TextReader *text = (TextReader *)reader;
    if (!RESERVE(text->asked_of, text->width))
        return FAIL_MEMORY(failure);
    text->asked_of[asked->column] = reader->asked_count;
    read_unit(text, asked->column, asked->unit);
    return true;
}

/* Python prints its text in single quotes. Elsewhere they are part of it. */
static bool add_cell(const TextReader *text, Values *values, Span cell) {
    bool is_quoted = !text->fixed && span_length(cell) > 1 && cell.end[-1] == *cell.begin &&
                     (*cell.begin == '"' || (*cell.begin == '\'' && text->dialect.bracketed));
    size_t length = (size_t)(cell.end - cell.begin);
    if (!is_quoted)
        return values_add_text(values, cell.begin, length);
    if (!values_add_text(values, cell.begin + 1, length - 2))
        return false;
    char *to = values->letters + values->words[values->count - 1];
    for (const char *at = cell.begin + 1; at < cell.end - 1;
         at += *at == '"' && at[1] == '"' ? 2 : 1)
        *to++ = *at;
    values->words[values->count] = (size_t)(to - values->letters);
    return true;
}

/* A residue's number is counted, and a serial is decoded, as the lines are cut. */
static bool fetch_counted(const TextReader *text, Asked *asked, size_t first, size_t count) {
    const Record *records = text->records + first;
    bool is_serial = asked->column == text->serial_column;
    if (!values_from_binary(&asked->values, (Scalar){.kind = 'i', .bytes = 8},
                            is_serial ? &records->serial : &records->residue, sizeof *records,
                            count))
        return false;
    for (size_t i = 0; is_serial && i < count; i++)
        asked->values.missing[i] = records[i].serial == UNKNOWN_COUNT;
    return true;
}

static bool fetch_column(const TextReader *text, size_t place, size_t first, size_t count) {
    const Reader *reader = &text->base.reader;
    Asked *asked = &reader->asked[place];
    if (count && text->fixed &&
        (asked->column == text->serial_column || !text->fixed[asked->column].width))
        return fetch_counted(text, asked, first, count);
    Values values = asked->values; /* threads would otherwise share its cache line */
    bool ok = values_start(&values, CELL_STRING, count);
    values.mark = text->dialect.mark;
    values.has_missing_words = text->is_table;
    for (size_t i = first; ok && i < first + count; i++)
        ok = add_cell(text, &values,
                      text->fixed || text->skims
                          ? record_cell(text, &text->records[i], asked->column)
                          : text->cells[i * reader->asked_count + place]);
    asked->values = values;
    return ok;
}

typedef struct Fetching {
    const TextReader *text;
    size_t first, count;
    bool has_failed;
} Fetching;

static void fetch_range(void *job, size_t begin, size_t end) {
    Fetching *fetching = job;
    for (size_t place = begin; place < end; place++)
        if (!fetch_column(fetching->text, place, fetching->first, fetching->count))
            ATOMIC_STORE(&fetching->has_failed, true);
}

bool text_fetch(Reader *reader, size_t first, size_t count, Failure *failure) {
    Fetching fetching = {.text = (TextReader *)reader, .first = first, .count = count};
    Team team = team_for(fetching.text->team, count * reader->asked_count);
    parallel_for(&team, reader->asked_count, 1, fetch_range, &fetching);
    return !fetching.has_failed || FAIL_MEMORY(failure);
}
