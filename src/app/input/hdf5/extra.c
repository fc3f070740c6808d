#include "input/hdf5/extra.h"

#include "base/array.h"
#include "h5/text_field.h"
#include "input/hdf5/pandas.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>

enum { MOST_COMPONENTS = 256 };

struct Extra {
    Field numbers, offset; /* openPMD adds the second to the first */
    bool has_offset;
    TextField text;
    bool is_text, is_time;
    size_t within; /* the column of `numbers` */
};

/* Particles that all weigh the same have their mass in the header, and no dataset. */
static double mass_in_header(const Part *part) {
    double masses[64];
    size_t type =
        strncmp(part->path, "PartType", 8) == 0 ? strtoul(part->path + 8, NULL, 10) : SIZE_MAX;
    return type < h5_numbers(part->file, "Header", "MassTable", masses, LENGTH(masses))
               ? masses[type]
               : 0;
}

const char *own_mass_name(const Part *part) {
    Field field;
    if (mass_in_header(part) > 0 || describe_beside(part, "Masses", &field))
        return "Masses";
    if (strncmp(part->path, "PartType", 8) == 0 && describe_beside(part, "DynamicalMasses", &field))
        return "DynamicalMasses";
    return h5_kind(part->file, "h5md") == H5I_GROUP && describe_beside(part, "mass", &field)
               ? "mass"
               : NULL;
}

static bool describe_header_mass(const Part *part, const char *name, Field *field) {
    *field = (Field){.is_constant = true,
                     .constant = mass_in_header(part),
                     .rank = 1,
                     .column_axis = NO_AXIS,
                     .frame_axis = NO_AXIS,
                     .dims = {part->rows},
                     .is_float = true,
                     .scale = 1,
                     .span = 1};
    return strcmp(name, "Masses") == 0 && field->constant > 0;
}

static bool fits(const Part *part, const Field *field) {
    return field_rows(field) == part->rows &&
           (field->frame_axis == NO_AXIS || field_frames(field) == part->frames);
}

static bool describe_vectors(const Part *part, const char *name, Field *field) {
    char path[H5_PATH];
    char series[H5_PATH];
    h5_join(path, part->layout.group, name);
    if (!field_describe(part->file, path, NULL, field) &&
        !field_describe(part->file, h5_join(series, path, "value"), NULL, field))
        return false;
    if (field->column_axis != NO_AXIS && part->described->column_axis != NO_AXIS &&
        part->described->column_axis < part->described->row_axis) {
        int row_axis = field->column_axis;
        field->column_axis = field->row_axis;
        field->row_axis = row_axis;
    }
    return fits(part, field) && field_width(field) <= MOST_COMPONENTS;
}

static bool describe_component(const Part *part, const char *name, Extra *extra) {
    char stem[H5_PATH];
    format_text(stem, sizeof stem, "%s", name);
    for (size_t end = strlen(stem); end > 1 && isdigit((unsigned char)name[end - 1]);) {
        stem[--end] = 0;
        extra->within = strtoul(name + end, NULL, 10);
        if (describe_vectors(part, stem, &extra->numbers) &&
            extra->within < field_width(&extra->numbers))
            return true;
    }
    extra->within = 0;
    return false;
}

/* Adds the names of a compound's members that are not in the layout, or stops at `wanted`, which it
 * describes. Those are text, flags, or of a type that cannot be read. */
static bool visit_members(const Part *part, const char *wanted, Extra *extra, Names *names,
                          Failure *failure) {
    const char *table = part->described->path;
    Names members = {0};
    bool ok = !*part->described->member || list_members(part->file, table, &members, failure);
    bool is_found = false;
    for (size_t i = 0; ok && !is_found && i < members.count; i++) {
        if (field_describe(part->file, table, members.items[i], &extra->numbers))
            continue;
        extra->is_text = text_field_describe(part->file, table, members.items[i], &extra->text);
        size_t width = extra->is_text            ? extra->text.width
                       : extra->numbers.is_flags ? field_width(&extra->numbers)
                                                 : 1;
        Names given = {0};
        ok = pandas_member_names(part->file, table, members.items[i], &given, failure);
        for (size_t k = 0; ok && !is_found && k < width; k++) {
            extra->within = extra->text.within = k;
            ok = given.count == width
                     ? names_add(names, failure, "%s", given.items[k])
                     : names_add(names, failure, width > 1 ? "%s%zu" : "%s", members.items[i], k);
            is_found = ok && wanted && strcmp(names->items[names->count - 1], wanted) == 0;
        }
        names_free(&given);
    }
    names_free(&members);
    return wanted ? is_found : ok;
}

/* pandas' fixed format pickles its text, and its times are not offered either. */
static bool list_unread_blocks(const Part *part, Names *names, Failure *failure) {
    const Layout *layout = &part->layout;
    double blocks = min_real(h5_number(part->file, layout->group, "nblocks", 0), 4096);
    bool ok = true;
    for (size_t block = 0; ok && (double)block < blocks; block++) {
        Names given = {0};
        ok = pandas_block_names(part->file, layout->group, block, &given, failure);
        for (size_t i = 0; ok && i < given.count; i++)
            ok = names_find(&layout->names, given.items[i]) != SIZE_MAX ||
                 names_add(names, failure, "%s", given.items[i]);
        names_free(&given);
    }
    return ok;
}

static bool list_child(const Part *part, const char *name, Names *names, Failure *failure) {
    char path[H5_PATH];
    Field field;
    TextField text;
    h5_join(path, part->layout.group, name);
    bool is_the_set = part->layout.names.count && strcmp(path, part->described->path) == 0;
    if (is_the_set || names_find(&part->layout.names, name) != SIZE_MAX)
        return true;
    if ((text_field_describe(part->file, path, NULL, &text) && text.rows == part->rows) ||
        (describe_beside(part, name, &field) && fits(part, &field)))
        return names_add(names, failure, "%s", name);
    bool ok = true;
    for (size_t i = 0, width = describe_vectors(part, name, &field) ? field_width(&field) : 0;
         ok && i < width; i++)
        ok = names_add(names, failure, "%s%zu", name, i);
    return ok;
}

bool extras_list(const Part *part, Names *names, Failure *failure) {
    Names children = {0};
    Extra extra;
    Field field;
    bool is_pandas = h5_has_attribute(part->file, part->layout.group, "pandas_type");
    bool ok = visit_members(part, NULL, &extra, names, failure) &&
              (is_pandas ? list_unread_blocks(part, names, failure)
                         : h5_children(part->file, part->layout.group, &children, failure));
    for (size_t i = 0; ok && i < children.count; i++)
        ok = list_child(part, children.items[i], names, failure);
    names_free(&children);
    return ok && (!describe_header_mass(part, "Masses", &field) ||
                  names_find(names, "Masses") != SIZE_MAX || names_add(names, failure, "Masses"));
}

static bool describe_member(const Part *part, Asked *asked, Extra *extra, Failure *failure) {
    Names passed = {0};
    bool is_member = visit_members(part, asked->name, extra, &passed, failure);
    names_free(&passed);
    if (!is_member)
        *extra = (Extra){0};
    else if (!extra->is_text && !extra->numbers.is_flags)
        asked->problem = "is neither text, a real number nor a vector of them";
    return is_member;
}

static bool describe_text(const Part *part, const char *name, TextField *text) {
    char path[H5_PATH];
    return text_field_describe(part->file, h5_join(path, part->layout.group, name), NULL, text) ||
           text_field_describe(part->file, h5_join(path, "", name + strspn(name, "/")), NULL, text);
}

/* Another part may have a named column in another place. */
static bool describe(const Part *part, Asked *asked, Extra *extra, Failure *failure) {
    const Layout *layout = &part->layout;
    const char *name = asked->name;
    size_t column = asked->column;
    if (*name && (column >= layout->names.count || strcmp(layout->names.items[column], name) != 0))
        column = names_find(&layout->names, name);
    if (column < layout_width(layout)) {
        size_t field = layout_field_of(layout, column, &extra->within);
        extra->numbers = part->described[field];
        if ((extra->has_offset = layout->offsets))
            extra->offset = part->described[layout->count + field];
        layout_unit(part->file, layout, column, asked->unit, sizeof asked->unit);
        asked->problem = extra->numbers.problem;
        if (!extra->numbers.is_constant && field_rows(&extra->numbers) != part->rows)
            asked->problem = "has another number of rows than the points";
        extra->is_time = pandas_is_time(part->file, extra->numbers.path, extra->numbers.member);
        return true;
    }
    if (describe_member(part, asked, extra, failure) ||
        (extra->is_text = describe_text(part, name, &extra->text)))
        return true;
    if (describe_beside(part, name, &extra->numbers) || describe_component(part, name, extra)) {
        layout_unit(part->file, &(Layout){.fields = &extra->numbers, .count = 1}, extra->within,
                    asked->unit, sizeof asked->unit);
        return true;
    }
    Names unread = {0};
    if (list_unread_blocks(part, &unread, failure) && names_find(&unread, name) != SIZE_MAX)
        asked->problem =
            "is stored in a way that only pandas reads; save the frame with format=\"table\"";
    names_free(&unread);
    return asked->problem || describe_header_mass(part, name, &extra->numbers);
}

static bool open_extra(Part *part, Extra *extra, Names *sources, Failure *failure) {
    extra->numbers.first = extra->within;
    extra->numbers.span = 1;
    extra->numbers.rounds = true;
    if (!extra->is_text)
        return part_open_field(part, &extra->numbers, sources, failure) &&
               (!extra->has_offset ||
                field_open(&extra->offset, part->file, part->file_name, sources, failure));
    if (extra->text.rows != part->rows)
        return FAIL_INPUT(failure,
                          "%s: /%s has %" PRIu64 " labels for %" PRIu64
                          " points; choose datasets of one size",
                          part->file_name, extra->text.path, extra->text.rows, part->rows);
    part->widest_text = max_size(part->widest_text, extra->text.bytes * extra->text.width);
    return text_field_open(&extra->text, part->file, part->file_name, sources, failure);
}

bool extras_add(Part *part, Asked *asked, Names *sources, Failure *failure) {
    Extra *extra = NULL; /* an open field cannot move, so each has its own memory */
    if (!RESERVE(part->extras, part->extra_count + 1) || !RESERVE(extra, 1))
        return FAIL_MEMORY(failure);
    if (!describe(part, asked, extra, failure)) {
        array_free(extra);
        return false;
    }
    part->extras[part->extra_count++] = extra;
    return asked->problem || open_extra(part, extra, sources, failure);
}

void extras_close(Part *part) {
    while (part->extra_count) {
        Extra *extra = part->extras[--part->extra_count];
        field_close(&extra->numbers);
        field_close(&extra->offset);
        text_field_close(&extra->text);
        array_free(extra);
    }
    RELEASE(part->extras);
}

static bool read_text(TextField *field, uint64_t row, size_t count, Values *values,
                      Failure *failure) {
    if (!text_field_fetch(field, row, count, failure))
        return false;
    bool ok = values_start(values, CELL_STRING, count);
    for (size_t i = 0; ok && i < count; i++) {
        size_t length;
        const char *text = text_field_at(field, i, &length);
        ok = values_add_text(values, text, length);
    }
    return ok || FAIL_MEMORY(failure);
}

static bool read_numbers(Part *part, Extra *extra, uint64_t frame, uint64_t row, size_t count,
                         Values *values, Failure *failure) {
    if (!field_fetch(&extra->numbers, frame, row, count, NULL, failure) ||
        (extra->has_offset && !field_fetch(&extra->offset, frame, row, count, NULL, failure)))
        return false;
    if (!field_exact_values(&extra->numbers, extra->within, count, values))
        return FAIL_MEMORY(failure);
    for (size_t i = 0; extra->is_time && i < count; i++)
        values->missing[i] |= values->words[i] == UINT64_C(1) << 63; /* NaT */
    if (!extra->has_offset)
        return true;
    values_rescale(values, 1, 0);
    field_values(&extra->offset, 0, count, part->scratch, 1);
    for (size_t i = 0; i < count; i++)
        ((double *)values->words)[i] += part->scratch[i];
    return true;
}

bool extras_read(Part *part, uint64_t frame, uint64_t row, size_t count, Asked *asked,
                 Failure *failure) {
    bool ok = true;
    for (size_t i = 0; ok && i < part->extra_count; i++) {
        Extra *extra = part->extras[i];
        ok = asked[i].problem ||
             (extra->is_text
                  ? read_text(&extra->text, row, count, &asked[i].values, failure)
                  : read_numbers(part, extra, frame, row, count, &asked[i].values, failure));
    }
    return ok;
}
