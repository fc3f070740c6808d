#include "input/text/lammps_style.h"

#include "base/array.h"
#include "input/text/profile.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

static const struct {
    const char *styles, *columns;
    bool has_more; /* further columns depend on the run */
} STYLES[] = {{"atomic oxdna apip", "id type x y z", false},
              {"molecular angle bond", "id mol type x y z", false},
              {"charge", "id type q x y z", false},
              {"full amoeba", "id mol type q x y z", false},
              {"sphere", "id type diameter density x y z", false},
              {"bpm/sphere", "id mol type diameter density x y z", false},
              {"body", "id type bodyflag mass x y z", false},
              {"dielectric", "id mol type q x y z mux muy muz area ed em epsilon curvature", false},
              {"dipole", "id type q x y z mux muy muz", false},
              {"dpd", "id type theta x y z", false},
              {"edpd", "id type edpd_temp edpd_cv x y z", false},
              {"electron", "id type q espin eradius x y z", false},
              {"ellipsoid", "id type ellipsoidflag density x y z", false},
              {"line", "id mol type lineflag density x y z", false},
              {"mdpd", "id type rho x y z", false},
              {"mesont", "id mol type bond_nt mass mradius mlength buckling x y z", false},
              {"peri", "id type volume density x y z", false},
              {"rheo", "id type status rho x y z", false},
              {"rheo/thermal", "id type status rho energy x y z", false},
              {"smd", "id type mol volume mass kradius cradius x0 y0 z0 x y z", false},
              {"sph meso", "id type rho esph cv x y z", false},
              {"spin", "id type x y z spx spy spz sp", false},
              {"template", "id mol template_index template_atom type x y z", false},
              {"tri", "id mol type triangleflag density x y z", false},
              {"wavepacket", "id type q espin eradius etag cs_re cs_im x y z", false},
              {"hybrid tdpd", "id type x y z", true}};

static const char WHOLE_COLUMNS[] = "id mol type espin etag status bond_nt buckling template_index "
                                    "template_atom ix iy iz";
static const char POSITIVE_COLUMNS[] = "density mass volume rho theta edpd_temp edpd_cv";

static size_t find_style(const char *style) {
    size_t i = 0;
    while (i < LENGTH(STYLES) && !is_one_of(style, STYLES[i].styles))
        i++;
    return i;
}

/* A hybrid has the columns of each of its parts in turn, but none twice. */
bool add_style_columns(const char *style, Names *columns, bool *has_more, Failure *failure) {
    Names parts = {0};
    Names names = {0};
    bool ok = names_split(&parts, style, " \t", failure);
    bool is_hybrid = parts.count && is_one_of(parts.items[0], "hybrid");
    *has_more = false;
    for (size_t i = 0; ok && i < (is_hybrid ? parts.count : min_size(parts.count, 1)); i++) {
        if (has_suffix(parts.items[i], "/kk")) /* as a run with KOKKOS writes it */
            *strrchr(parts.items[i], '/') = 0;
        size_t found = find_style(parts.items[i]);
        if (found == LENGTH(STYLES))
            break;
        *has_more |= STYLES[found].has_more;
        ok = names_split(&names, STYLES[found].columns, " ", failure);
    }
    for (size_t i = 0; ok && i < names.count; i++)
        ok = names_find(columns, names.items[i]) != SIZE_MAX ||
             names_add(columns, failure, "%s", names.items[i]);
    names_free(&parts);
    names_free(&names);
    return ok;
}

typedef struct AtomCells {
    size_t rows, width;
    double *cells;
    bool *is_whole; /* for each column, as it is written */
} AtomCells;

static void read_values(const AtomSample *sample, AtomCells *values) {
    Span rest = sample->text;
    memset(values->is_whole, true, values->width);
    for (Span line, cell;
         values->rows < SAMPLE_LINES && take_line(&rest, BLANKS, sample->is_whole, &line);) {
        line = trim(line);
        if (span_length(line) && isalpha((unsigned char)*line.begin))
            break;
        if (!span_length(line) || is_comment(line))
            continue;
        double *row = values->cells + values->rows++ * values->width;
        for (size_t i = 0; i < values->width && take_cell(&line, BLANKS, &cell); i++) {
            if (parse_cell(cell, '.', &row[i]) == CELL_TEXT) { /* a type may be a label */
                row[i] = 1;
                continue;
            }
            cell.begin += span_starts_with(cell, "-");
            values->is_whole[i] &= is_whole(cell);
        }
    }
}

static double extreme(const AtomCells *values, size_t column, double sign) {
    double most = -INFINITY;
    for (size_t row = 0; row < values->rows; row++)
        most = max_real(sign * values->cells[row * values->width + column], most);
    return sign * most;
}

static bool column_fits(const AtomSample *sample, const AtomCells *values, size_t column,
                        const char *name) {
    double least = extreme(values, column, -1);
    double greatest = extreme(values, column, 1);
    bool is_flag = has_suffix(name, "flag");
    if ((is_flag || is_one_of(name, WHOLE_COLUMNS)) && !values->is_whole[column])
        return false;
    if (is_one_of(name, "type"))
        return least >= 1 && (!sample->types || greatest <= (double)sample->types);
    return is_flag ? least >= 0 && greatest <= 1 : least > 0 || !is_one_of(name, POSITIVE_COLUMNS);
}

/* Image flags and constants would put most atoms on top of each other. */
static bool are_positions(const AtomCells *values, size_t x) {
    size_t repeats = 0;
    for (size_t row = 1; row < values->rows; row++) {
        const double *own = values->cells + row * values->width + x;
        bool is_repeat = false;
        for (const double *other = values->cells + x; !is_repeat && other < own;
             other += values->width)
            is_repeat = own[0] == other[0] && own[1] == other[1] && own[2] == other[2];
        repeats += is_repeat;
    }
    return 2 * repeats < values->rows;
}

/* Almost any line fits a hybrid or a spin, so its x must also look like one, and not like a type or
 * a charge.
 */
static bool spans_box(const AtomSample *sample, const AtomCells *values, size_t x) {
    double side = sample->box->edges[0];
    double slack =
        side / 20 + fabs(sample->box->edges[TILT_XY]) + fabs(sample->box->edges[TILT_XZ]);
    double least = extreme(values, x, -1) - sample->box->origin[0];
    double greatest = extreme(values, x, 1) - sample->box->origin[0];
    return !values->is_whole[x] && least >= -slack && greatest <= side + slack &&
           greatest - least > side / 4;
}

static bool style_fits(const AtomSample *sample, const AtomCells *values, const Names *columns,
                       bool has_more) {
    size_t x = names_find(columns, "x");
    if ((has_more || names_find(columns, "sp") != SIZE_MAX) && values->width > x &&
        !spans_box(sample, values, x))
        return false;
    if (has_more ? values->width <= columns->count
                 : values->width != columns->count && values->width != columns->count + 3)
        return false;
    for (size_t i = 0; i < (has_more ? columns->count : values->width); i++)
        if (!column_fits(sample, values, i, i < columns->count ? columns->items[i] : "ix"))
            return false;
    return are_positions(values, x);
}

bool find_fitting_styles(const AtomSample *sample, Names *styles, Failure *failure) {
    AtomCells values = {.width = min_size(sample->width, MAX_DIM)};
    bool ok = (RESERVE(values.cells, SAMPLE_LINES * values.width) &&
               RESERVE(values.is_whole, values.width)) ||
              FAIL_MEMORY(failure);
    if (ok)
        read_values(sample, &values);
    for (size_t i = 0; ok && i < LENGTH(STYLES); i++) {
        Names columns = {0};
        ok = names_split(&columns, STYLES[i].columns, " ", failure);
        if (ok && style_fits(sample, &values, &columns, STYLES[i].has_more))
            ok = names_add(styles, failure, "%.*s", (int)strcspn(STYLES[i].styles, " "),
                           STYLES[i].styles);
        names_free(&columns);
    }
    array_free(values.cells);
    array_free(values.is_whole);
    return ok;
}
