#include "io/columns.h"

#include <stdlib.h>
#include <string.h>

static const char *const AXIS_NAMES[] = {"x xc pos_x posx x_pos position_x",
                                         "y yc pos_y posy y_pos position_y",
                                         "z zc pos_z posz z_pos position_z"};

bool is_axis_name(const char *name) {
    return is_one_of(name, AXIS_NAMES[0]) || is_one_of(name, AXIS_NAMES[1]) ||
           is_one_of(name, AXIS_NAMES[2]);
}

static bool is_id_name(const char *name) {
    return !*name || strncmp(name, "Unnamed: ", 9) == 0 || has_suffix(name, "_id") ||
           has_suffix(name, " id") || has_suffix(name, "_ids") ||
           is_one_of(name, "id ids idx index row rownum rowid no no. nr # key pid uid particleid "
                           "particleids pointid objectid fid");
}

static const char *name_of(const ColumnOffer *offer, size_t index) {
    return offer->names && index < offer->names->count ? offer->names->items[index] : NULL;
}

static bool is_number(const char *word, size_t length) {
    return length && length < 19 && strspn(word, "0123456789") == length;
}

size_t find_column(const ColumnOffer *offer, const char *word) {
    size_t index = is_number(word, strlen(word)) ? strtoull(word, NULL, 10)
                   : offer->names                ? names_find(offer->names, word)
                                                 : NO_COLUMN;
    return index < offer->count ? index : NO_COLUMN;
}

/* Ends a message with what can be typed. */
static bool list_choices(const ColumnOffer *offer, Failure *failure) {
    char text[1500];
    failure_append(failure, "; its columns are numbered 0-%zu", offer->count - 1);
    if (name_of(offer, 0))
        failure_append(failure, " and named %s", names_join(offer->names, ", ", text, sizeof text));
    return false;
}

static bool add_column(const ColumnOffer *offer, size_t index, Columns *columns, Failure *failure) {
    if (columns->count < MAX_DIM) {
        columns->index[columns->count++] = index;
        return true;
    }
    (void)FAIL_INPUT(failure,
                     "%s: a point can have %d coordinates at most; choose them with "
                     "--columns",
                     offer->where, MAX_DIM);
    return list_choices(offer, failure);
}

static bool add_listed(const ColumnOffer *offer, const char *word, Columns *columns,
                       Failure *failure) {
    size_t first = find_column(offer, word);
    size_t last = first;
    const char *dash = strchr(word, '-');
    if (first == NO_COLUMN && dash && is_number(word, (size_t)(dash - word)) &&
        is_number(dash + 1, strlen(dash + 1))) {
        first = strtoull(word, NULL, 10);
        last = find_column(offer, dash + 1);
    }
    if (last == NO_COLUMN || first > last) {
        (void)FAIL_INPUT(failure, "%s has no column \"%s\"", offer->where, word);
        return list_choices(offer, failure);
    }
    for (size_t index = first; index <= last; index++)
        if (!add_column(offer, index, columns, failure))
            return false;
    return true;
}

static bool is_candidate(const ColumnOffer *offer, size_t index, const Columns *columns) {
    const char *name = name_of(offer, index);
    return index != columns->ids && !(offer->unfit && offer->unfit[index]) &&
           !(name && offer->count > 1 && is_id_name(name));
}

/* Takes x, y and z in that order. Returns whether they are all that is meant. */
static bool take_named_axes(const ColumnOffer *offer, Columns *columns) {
    size_t others = 0;
    for (size_t index = 0; name_of(offer, index); index++)
        others += is_candidate(offer, index, columns) && !is_axis_name(name_of(offer, index)) &&
                  !is_one_of(name_of(offer, index), "w");
    for (size_t axis = 0; axis < LENGTH(AXIS_NAMES); axis++)
        for (size_t index = 0; name_of(offer, index); index++)
            if (index != columns->ids && is_one_of(name_of(offer, index), AXIS_NAMES[axis])) {
                columns->index[columns->count++] = index;
                break;
            }
    if (columns->count < 2)
        columns->count = 0;
    return columns->count && (others || offer->unrelated);
}

static bool is_taken(const Columns *columns, size_t index) {
    for (size_t axis = 0; axis < columns->count; axis++)
        if (columns->index[axis] == index)
            return true;
    return false;
}

static bool tell_choice(const ColumnOffer *offer, const Columns *columns, Failure *failure) {
    Names chosen = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < columns->count; i++) {
        const char *name = name_of(offer, columns->index[i]);
        ok = name ? names_add(&chosen, failure, "%s", name)
                  : names_add(&chosen, failure, "%zu", columns->index[i]);
    }
    char text[600];
    if (ok)
        note("%s: the coordinates are columns %s; --columns chooses others", offer->where,
             names_join(&chosen, ",", text, sizeof text));
    names_free(&chosen);
    return ok;
}

static bool guess_columns(const ColumnOffer *offer, Columns *columns, Failure *failure) {
    bool takes_all = !take_named_axes(offer, columns) && (!offer->unrelated || offer->count == 1);
    for (size_t index = 0; takes_all && index < offer->count; index++)
        if (is_candidate(offer, index, columns) && !is_taken(columns, index) &&
            !add_column(offer, index, columns, failure))
            return false;
    if (!columns->count) {
        (void)FAIL_INPUT(failure, "%s: say which columns are the coordinates, with --columns A,B,C",
                         offer->where);
        return list_choices(offer, failure);
    }
    return (columns->count + (columns->ids != NO_COLUMN) == offer->count &&
            find_column(offer, "w") == NO_COLUMN) ||
           tell_choice(offer, columns, failure);
}

bool choose_columns(const ColumnOffer *offer, const char *list, const char *ids, Columns *columns,
                    Failure *failure) {
    *columns = (Columns){.ids = ids ? find_column(offer, ids) : NO_COLUMN};
    if (!offer->count)
        return FAIL_INPUT(failure, "%s has no columns of numbers", offer->where);
    if (ids && columns->ids == NO_COLUMN) {
        (void)FAIL_INPUT(failure, "%s has no column \"%s\" for --ids", offer->where, ids);
        return list_choices(offer, failure);
    }
    if (!list)
        return guess_columns(offer, columns, failure);
    Names words = {0};
    bool ok = names_split(&words, list, ",", failure) &&
              (words.count || FAIL_INPUT(failure, "--columns is empty; write it as x,y,z or 2-8"));
    for (size_t i = 0; ok && i < words.count; i++)
        ok = add_listed(offer, words.items[i], columns, failure);
    names_free(&words);
    return ok;
}
