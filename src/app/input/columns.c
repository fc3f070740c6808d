#include "input/columns.h"

#include "base/array.h"
#include "input/angles.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const char *const AXIS_NAMES[] = {"x xc pos_x posx x_pos position_x x_image",
                                         "y yc pos_y posy y_pos position_y y_image",
                                         "z zc pos_z posz z_pos position_z"};

bool is_axis_name(const char *name) {
    return is_one_of(name, AXIS_NAMES[0]) || is_one_of(name, AXIS_NAMES[1]) ||
           is_one_of(name, AXIS_NAMES[2]);
}

bool is_same_axis(const char *one, const char *other) {
    for (size_t axis = 0; axis < LENGTH(AXIS_NAMES); axis++)
        if (is_one_of(one, AXIS_NAMES[axis]) && is_one_of(other, AXIS_NAMES[axis]))
            return true;
    return strcasecmp(one, other) == 0;
}

/* What scanners and mesh tools store beside a position. */
static bool is_attribute_name(const char *name) {
    return is_one_of(name,
                     "red green blue nx ny nz rgb rgba intensity reflectance classification") ||
           has_word(name, "normal normals colour color");
}

static bool is_id_name(const char *name) {
    return !*name || strncmp(name, "Unnamed: ", 9) == 0 || has_suffix(name, "_id") ||
           has_suffix(name, " id") || has_suffix(name, "_ids") ||
           is_one_of(name, "id ids idx index row rownum rowid no no. nr # key pid uid particleid "
                           "particleids pointid objectid fid");
}

size_t find_name_column(const Names *names, const bool *is_text) {
    size_t found = names_find(names, "name");
    for (int turn = 0; turn < 2; turn++)
        for (size_t i = 0; found == NO_COLUMN && i < names->count; i++) {
            const char *name = names->items[i];
            if (is_text[i] && (turn ? (*name || !i) && (is_id_name(name) || has_word(name, "code"))
                                    : has_word(name, "name names designation label title object "
                                                     "objname station site city symbol")))
                found = i;
        }
    return found;
}

static const char *name_of(const ColumnOffer *offer, size_t index) {
    return offer->names && index < offer->names->count ? offer->names->items[index] : NULL;
}

static bool is_number(const char *word, size_t length) {
    return length && length < 19 && strspn(word, "0123456789") == length;
}

/* How to read a word that is all digits. */
typedef enum Reading { AS_EITHER, AS_NAME, AS_NUMBER } Reading;

static const char *take_reading(const char *list, Reading *reading) {
    *reading = strncmp(list, "name:", 5) == 0     ? AS_NAME
               : strncmp(list, "number:", 7) == 0 ? AS_NUMBER
                                                  : AS_EITHER;
    return *reading == AS_EITHER ? list : strchr(list, ':') + 1;
}

static size_t find_as(const ColumnOffer *offer, const char *word, Reading reading) {
    size_t named =
        offer->names && reading != AS_NUMBER ? names_find(offer->names, word) : NO_COLUMN;
    size_t number =
        reading != AS_NAME && is_number(word, strlen(word)) ? strtoull(word, NULL, 10) : NO_COLUMN;
    return number < offer->count ? number : named < offer->count ? named : NO_COLUMN;
}

size_t find_column(const ColumnOffer *offer, const char *word) {
    Reading reading;
    word = take_reading(word, &reading);
    return find_as(offer, word, reading);
}

/* The column whose name is the number `index`, or NO_COLUMN. */
static size_t namesake_of(const ColumnOffer *offer, size_t index) {
    char word[24];
    format_text(word, sizeof word, "%zu", index);
    return find_as(offer, word, AS_NAME);
}

/* astropy stores the mask of x as x.mask, and that of an array pos as pos.mask; NumPy's toflex
 * stores that of _data as _mask. The columns of an array end in their number. */
size_t mask_of(const ColumnOffer *offer, size_t index) {
    const char *name = name_of(offer, index);
    if (!name)
        return NO_COLUMN;
    char mask[300];
    for (size_t stem = strlen(name); stem; stem--) {
        format_text(mask, sizeof mask, "%.*s.mask%s", (int)stem, name, name + stem);
        if (stem == 5 && strncmp(name, "_data", stem) == 0)
            format_text(mask, sizeof mask, "_mask%s", name + stem);
        size_t found = find_as(offer, mask, AS_NAME);
        if (found != NO_COLUMN || !isdigit((unsigned char)name[stem - 1]))
            return found;
    }
    return NO_COLUMN;
}

bool is_mask_name(const char *name) {
    const char *mask = strncmp(name, "_mask", 5) == 0 ? name : strstr(name, ".mask");
    return mask && strspn(mask + 5, "0123456789") == strlen(mask + 5);
}

static bool is_taken(const Columns *columns, size_t index) {
    for (size_t axis = 0; axis < columns->count; axis++)
        if (columns->index[axis] == index)
            return true;
    return false;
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

/* What the numbers in a list would mean as names. */
typedef struct Namesakes {
    bool some_differ, some_absent;
} Namesakes;

static bool add_listed(const ColumnOffer *offer, const char *word, Reading reading,
                       Columns *columns, Namesakes *namesakes, Failure *failure) {
    size_t first = find_as(offer, word, reading);
    size_t last = first;
    bool numbered = is_number(word, strlen(word));
    const char *dash = strchr(word, '-');
    if (numbered) {
        first = last = strtoull(word, NULL, 10);
    } else if (first == NO_COLUMN && dash && is_number(word, (size_t)(dash - word)) &&
               is_number(dash + 1, strlen(dash + 1))) {
        first = strtoull(word, NULL, 10);
        last = strtoull(dash + 1, NULL, 10);
        numbered = true;
    }
    /* Numbers past the last column can only be names. */
    bool as_names =
        numbered && (reading == AS_NAME || (reading == AS_EITHER && last >= offer->count));
    for (size_t number = first;; number++) {
        size_t index = as_names ? namesake_of(offer, number) : number;
        if (index >= offer->count || first > last) {
            (void)FAIL_INPUT(failure, "%s has no column \"%s\"", offer->where, word);
            return list_choices(offer, failure);
        }
        if (is_taken(columns, index))
            return FAIL_INPUT(failure,
                              "%s: --columns has column %zu twice; list each coordinate once",
                              offer->where, index);
        if (!add_column(offer, index, columns, failure))
            return false;
        if (numbered && reading == AS_EITHER) {
            size_t namesake = namesake_of(offer, number);
            namesakes->some_absent |= namesake == NO_COLUMN;
            namesakes->some_differ |= namesake != NO_COLUMN && namesake != index;
            if (name_of(offer, index) && is_id_name(name_of(offer, index)))
                warn("%s: column %zu is named \"%s\", like an index or an id, and --columns makes "
                     "it a coordinate",
                     offer->where, index, name_of(offer, index));
        }
        if (number == last)
            return true;
    }
}

static bool take_list(const ColumnOffer *offer, const char *list, Columns *columns,
                      Failure *failure) {
    Reading reading;
    Namesakes namesakes = {0};
    Names words = {0};
    bool ok = names_split(&words, take_reading(list, &reading), ",", failure) &&
              (words.count || FAIL_INPUT(failure, "--columns is empty; write it as x,y,z or 2-8"));
    for (size_t i = 0; ok && i < words.count; i++)
        ok = add_listed(offer, words.items[i], reading, columns, &namesakes, failure);
    names_free(&words);
    if (!ok || !namesakes.some_differ)
        return ok;
    if (namesakes.some_absent) {
        warn("%s has columns whose names are numbers; --columns %s is read as places from 0, as "
             "--columns number:%s would be",
             offer->where, list, list);
        return true;
    }
    (void)FAIL_INPUT(failure,
                     "%s: --columns %s may mean names or places from 0; write --columns name:%s or "
                     "--columns number:%s",
                     offer->where, list, list, list);
    return list_choices(offer, failure);
}

bool has_other_use(const Columns *columns, size_t index) {
    for (size_t i = 0; i < QUANTITIES; i++)
        if (index == columns->quantities[i])
            return true;
    return index == columns->ids || index == columns->label;
}

static bool is_candidate(const ColumnOffer *offer, size_t index, const Columns *columns) {
    const char *name = name_of(offer, index);
    return !has_other_use(columns, index) && !(offer->unfit && offer->unfit[index]) &&
           !(name && offer->count > 1 && (is_id_name(name) || is_mask_name(name)));
}

/* Takes x, y and z in that order. Returns whether they are all that is meant. */
static bool take_named_axes(const ColumnOffer *offer, Columns *columns) {
    size_t others = 0;
    for (size_t index = 0; name_of(offer, index); index++)
        others += is_candidate(offer, index, columns) && !is_axis_name(name_of(offer, index)) &&
                  !is_one_of(name_of(offer, index), "w");
    for (size_t axis = 0; axis < LENGTH(AXIS_NAMES); axis++)
        for (size_t index = 0; name_of(offer, index); index++)
            if (!has_other_use(columns, index) &&
                is_one_of(name_of(offer, index), AXIS_NAMES[axis])) {
                columns->index[columns->count++] = index;
                break;
            }
    if (columns->count < 2)
        columns->count = 0;
    return columns->count && (others || offer->unrelated);
}

/* The colours of a set that has nothing else are its coordinates. */
static bool is_attribute(const ColumnOffer *offer, size_t index, const Columns *columns) {
    size_t others = 0;
    if (!name_of(offer, index) || !is_attribute_name(name_of(offer, index)))
        return false;
    for (size_t other = 0; name_of(offer, other); other++)
        others += is_candidate(offer, other, columns) && !is_attribute_name(name_of(offer, other));
    return others > 1;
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

/* Among the columns that hold numbers, or with `any` among all. */
static AngleMatch match_angles(const ColumnOffer *offer, const Columns *columns, bool any,
                               bool *usable, size_t found[2]) {
    for (size_t index = 0; index < offer->names->count; index++)
        usable[index] = index < offer->count && !has_other_use(columns, index) &&
                        !is_mask_name(name_of(offer, index)) &&
                        (any || is_candidate(offer, index, columns));
    return find_angles(offer->names, usable, found);
}

/* Takes no columns if none are named like angles, or with `only_text` if those hold plain numbers.
 * Columns of text are taken too: they are sexagesimal, or must be refused, but never passed over.
 */
static bool take_angles(const ColumnOffer *offer, bool only_text, Columns *columns,
                        Failure *failure) {
    bool *usable = NULL;
    if (!name_of(offer, 0))
        return true;
    if (!RESERVE(usable, offer->names->count))
        return FAIL_MEMORY(failure);
    size_t among_all[2];
    AngleMatch match = match_angles(offer, columns, false, usable, columns->index);
    AngleMatch wider = match_angles(offer, columns, true, usable, among_all);
    array_free(usable);
    bool takes_text = match != ANGLES_USUAL && (wider > match || wider == ANGLES_USUAL);
    if (takes_text) {
        match = wider;
        memcpy(columns->index, among_all, sizeof among_all);
    }
    if (only_text && (!takes_text || match == ANGLES_AMBIGUOUS ||
                      is_doubtful_angle_name(name_of(offer, among_all[0]))))
        return true;
    if (match == ANGLES_AMBIGUOUS) {
        (void)FAIL_INPUT(failure,
                         "%s has several longitudes or latitudes; choose a pair with --columns",
                         offer->where);
        return list_choices(offer, failure);
    }
    columns->count = match == ANGLES_ABSENT ? 0 : 2;
    return !columns->count || offer->count == 2 || tell_choice(offer, columns, failure);
}

static bool guess_columns(const ColumnOffer *offer, Columns *columns, Failure *failure) {
    bool takes_all = !take_named_axes(offer, columns) && (!offer->unrelated || offer->count == 1);
    if (!columns->count) {
        bool ok =
            take_angles(offer, !offer->is_catalogue && !(offer->unrelated && offer->count == 2),
                        columns, failure);
        if (!ok || columns->count)
            return ok;
    }
    columns->by_content = !columns->count;
    for (size_t index = 0; takes_all && index < offer->count; index++)
        if (is_candidate(offer, index, columns) && !is_taken(columns, index) &&
            !is_attribute(offer, index, columns) && !add_column(offer, index, columns, failure))
            return false;
    if (!columns->count) {
        (void)FAIL_INPUT(failure, "%s: say which columns are the coordinates, with --columns A,B,C",
                         offer->where);
        return list_choices(offer, failure);
    }
    bool is_plain = find_column(offer, "w") == NO_COLUMN;
    for (size_t index = 0; is_plain && index < offer->count; index++) {
        const char *name = name_of(offer, index);
        is_plain = is_taken(columns, index) || index == columns->ids ||
                   (has_other_use(columns, index) && !(name && is_axis_name(name)));
    }
    return is_plain || tell_choice(offer, columns, failure);
}

/* Names such as pos0 and pos1 only count the columns. */
static bool are_numbered(const char *first, const char *second) {
    size_t stem = 0;
    while (first[stem] && first[stem] == second[stem])
        stem++;
    return isdigit((unsigned char)first[stem]) && !first[stem + 1] &&
           second[stem] == first[stem] + 1 && !second[stem + 1];
}

/* For two columns that were guessed, and are not named as a longitude and a latitude. */
static bool check_guessed_angles(const ColumnOffer *offer, Columns *columns, Failure *failure) {
    const char *first = name_of(offer, columns->index[0]);
    const char *second = name_of(offer, columns->index[1]);
    if (!first || !second)
        return true;
    for (size_t index = 0; name_of(offer, index); index++) {
        const char *name = name_of(offer, index);
        if ((is_longitude_name(name) || is_latitude_name(name)) && !is_doubtful_angle_name(name) &&
            !has_other_use(columns, index)) {
            (void)FAIL_INPUT(failure,
                             "%s has the angle \"%s\", but no name says which is the other; "
                             "list the longitude and then the latitude with --columns",
                             offer->where, name);
            return list_choices(offer, failure);
        }
    }
    if ((is_same_axis(first, "x") && is_same_axis(second, "y")) || are_numbered(first, second) ||
        (is_one_of(first, "l") && is_one_of(second, "b")))
        return true;
    return FAIL_INPUT(
        failure,
        "%s: the names \"%s\" and \"%s\" do not say which is the longitude; list it and "
        "then the latitude, with --columns %zu,%zu or --columns %zu,%zu",
        offer->where, first, second, columns->index[0], columns->index[1], columns->index[1],
        columns->index[0]);
}

static bool order_angles(const ColumnOffer *offer, bool is_guessed, Columns *columns,
                         Failure *failure) {
    if (columns->count != 2) {
        (void)FAIL_INPUT(failure,
                         "%s: a point on a sphere has 2 coordinates, not %zu; choose the longitude "
                         "and the latitude with --columns",
                         offer->where, columns->count);
        return list_choices(offer, failure);
    }
    if (is_guessed)
        return check_guessed_angles(offer, columns, failure);
    const char *first = name_of(offer, columns->index[0]);
    const char *second = name_of(offer, columns->index[1]);
    if (!first || !second || is_longitude_name(first) || is_latitude_name(second) ||
        !(is_latitude_name(first) || is_longitude_name(second)))
        return true;
    note("%s: going by their names, \"%s\" is taken as the longitude and \"%s\" as the latitude",
         offer->where, second, first);
    size_t latitude = columns->index[0];
    columns->index[0] = columns->index[1];
    columns->index[1] = latitude;
    return true;
}

/* Puts the coordinates in the order of `names`, if they have just those names. */
static void follow_order(const ColumnOffer *offer, const Names *names, Columns *columns) {
    Columns ordered = {0};
    for (size_t axis = 0; names->count == columns->count && axis < names->count; axis++)
        for (size_t i = 0; ordered.count == axis && i < columns->count; i++) {
            const char *name = name_of(offer, columns->index[i]);
            if (name && is_same_axis(name, names->items[axis]) &&
                !is_taken(&ordered, columns->index[i]))
                ordered.index[ordered.count++] = columns->index[i];
        }
    size_t bytes = columns->count * sizeof *columns->index;
    if (ordered.count != columns->count || memcmp(ordered.index, columns->index, bytes) == 0)
        return;
    memcpy(columns->index, ordered.index, bytes);
    note("%s has the first set's columns in another order, and they are matched by name",
         offer->where);
}

static bool take_coordinates(const ColumnOffer *offer, const Selector *selector, Columns *columns,
                             Failure *failure) {
    if (selector->sphere && !selector->columns && !take_angles(offer, false, columns, failure))
        return false;
    const char *list = selector->columns ? selector->columns : offer->usual;
    bool is_guessed = !columns->count && !list;
    bool ok = true;
    for (size_t index = 0; ok && is_guessed && offer->is_listed && index < offer->count; index++)
        ok = has_other_use(columns, index) || add_column(offer, index, columns, failure);
    if (ok && !columns->count)
        ok = list ? take_list(offer, list, columns, failure)
                  : guess_columns(offer, columns, failure);
    if (ok && selector->axis_order && !selector->columns && !selector->sphere)
        follow_order(offer, selector->axis_order, columns);
    return ok && (!selector->sphere || order_angles(offer, is_guessed, columns, failure));
}

void warn_of_namesake(const ColumnOffer *offer, const char *option, const char *word) {
    size_t namesake = find_as(offer, word, AS_NAME);
    if (namesake != NO_COLUMN && namesake != find_column(offer, word))
        warn("%s: %s %s is read as a place from 0; for the column of that name, write %s name:%s",
             offer->where, option, word, option, word);
}

static size_t find_if_named(const ColumnOffer *offer, const char *word) {
    return word ? find_column(offer, word) : NO_COLUMN;
}

bool choose_columns(const ColumnOffer *offer, const Selector *selector, Columns *columns,
                    Failure *failure) {
    *columns = (Columns){.width = offer->count,
                         .ids = find_if_named(offer, selector->ids),
                         .label = find_if_named(offer, selector->labels)};
    for (size_t i = 0; i < QUANTITIES; i++)
        columns->quantities[i] = find_if_named(offer, selector->quantities[i]);
    if (!offer->count)
        return FAIL_INPUT(failure, "%s has no columns of numbers", offer->where);
    if (selector->ids && columns->ids == NO_COLUMN) {
        (void)FAIL_INPUT(failure, "%s has no column \"%s\" for --ids", offer->where, selector->ids);
        return list_choices(offer, failure);
    }
    if (selector->ids)
        warn_of_namesake(offer, "--ids", selector->ids);
    if (!take_coordinates(offer, selector, columns, failure))
        return false;
    if (is_taken(columns, columns->ids))
        warn("%s: column %zu is both the ids and a coordinate", offer->where, columns->ids);
    if (columns->count + has_labels(selector) > MAX_DIM)
        return FAIL_INPUT(failure,
                          "%s: a point can have %d values at most, its label included; choose "
                          "fewer with --columns",
                          offer->where, MAX_DIM);
    for (size_t axis = 0; axis < columns->count; axis++)
        columns->mask[axis] = mask_of(offer, columns->index[axis]);
    return true;
}

void reader_take_columns(Reader *reader, const Columns *columns) {
    reader->dim = columns->count;
    reader->width = columns->width;
    reader->is_guessed = columns->by_content;
    memcpy(reader->axes, columns->index, sizeof reader->axes);
}
