#include "input/hdf5/extra.h"

#include "input/text/cells.h"

static void list_places(const Layout *layout, const char *name, char paths[2][H5_PATH]) {
    h5_join(paths[0], layout->group, name);
    h5_join(paths[1], "", name + strspn(name, "/"));
}

bool describe_beside(hid_t file, const Layout *layout, const char *name, bool transpose,
                     Field *field) {
    char paths[2][H5_PATH];
    char series[H5_PATH];
    list_places(layout, name, paths);
    for (size_t i = 0; i < LENGTH(paths); i++)
        if (describe_column(file, paths[i], transpose, field) ||
            describe_column(file, h5_join(series, paths[i], "value"), false, field))
            return true;
    return false;
}

static bool describe_text(hid_t file, const Layout *layout, const char *name, TextField *text) {
    char paths[2][H5_PATH];
    list_places(layout, name, paths);
    return (layout->count && text_field_describe(file, layout->fields->path, name, text)) ||
           text_field_describe(file, paths[0], NULL, text) ||
           text_field_describe(file, paths[1], NULL, text);
}

bool extra_describe(Extra *extra, hid_t file, const Layout *layout, const ColumnOffer *offer,
                    const char *name, bool transpose) {
    size_t column = find_column(offer, name);
    if (column != NO_COLUMN)
        extra->numbers = layout->fields[layout_field_of(layout, column, &extra->within)];
    else if (extra->label_table && describe_text(file, layout, name, &extra->text))
        extra->is_text = true;
    else if (!describe_beside(file, layout, name, transpose, &extra->numbers))
        return false;
    extra->numbers.first = extra->within;
    extra->numbers.span = 1;
    return true;
}

void extra_close(Extra *extra) {
    field_close(&extra->numbers);
    text_field_close(&extra->text);
}

static bool read_text(Extra *extra, uint64_t row, size_t count, double *to, size_t stride,
                      Failure *failure) {
    bool ok = text_field_fetch(&extra->text, row, count, failure);
    for (size_t i = 0; ok && i < count; i++) {
        size_t length;
        const char *text = text_field_at(&extra->text, i, &length);
        ok = label_text(extra->label_table, trim((Span){text, text + length}), TYPED_TEXT,
                        to + i * stride, failure);
    }
    return ok;
}

bool extra_read(Extra *extra, uint64_t frame, uint64_t row, size_t count, double *to, size_t stride,
                Failure *failure) {
    Field *field = &extra->numbers;
    if (extra->is_text)
        return read_text(extra, row, count, to, stride, failure);
    if (!field_fetch(field, frame, row, count, NULL, failure))
        return false;
    field_values(field, extra->within, count, to, stride);
    return !extra->label_table ||
           label_numbers(extra->label_table, field->scalar,
                         field->is_constant ? NULL : field_column(field, extra->within),
                         field->row_stride, count, to, stride, failure);
}
