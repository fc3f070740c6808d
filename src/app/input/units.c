#include "input/units.h"

#include "nearpair.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *spellings;
    double degrees;
} ANGLES[] = {
    {"deg degs degree degrees \xc2\xb0 \xb0 arcdeg decimal_degree decimal_degrees dd degree_east "
     "degrees_east degree_e degrees_e degreee degreese deg_e degree_north degrees_north degree_n "
     "degrees_n degreen degreesn deg_n dms d:m:s d:m dd:mm:ss dd:mm",
     1},
    {"degree_west degrees_west degree_w degrees_w degree_south degrees_south degree_s degrees_s",
     -1},
    {"rad rads radian radians", 180 / M_PI},
    {"mrad milliradian milliradians", 0.18 / M_PI},
    {"urad microradian microradians", 0.00018 / M_PI},
    {"h hr hrs hour hours hourangle hms h:m:s h:m hh:mm:ss hh:mm", 15},
    {"arcmin arcmins arcminute arcminutes arc_minute", 1. / 60},
    {"arcsec arcsecs arcsecond arcseconds arc_second", 1. / 3600},
    {"mas marcsec milliarcsec milliarcsecond milliarcseconds", 1. / 3600000},
    {"uas uarcsec microarcsec microarcsecond microarcseconds", 1. / 3600000000},
    {"microdegree microdegrees udeg", 1e-6},
    {"gon grad", 0.9}};

static const char *const LENGTHS[] = {"m meter meters metre metres",
                                      "km kilometer kilometers kilometre kilometres",
                                      "cm",
                                      "mm",
                                      "um micron",
                                      "nm nanometer nanometers",
                                      "angstrom angstroms",
                                      "ft foot feet",
                                      "au",
                                      "pc parsec",
                                      "kpc",
                                      "mpc",
                                      "pix pixel pixels"};

/* Without the quotes or brackets round it, and with each run of blanks as one _. */
static void normalise(const char *text, char word[UNIT_BYTES]) {
    size_t length = 0;
    for (text += strspn(text, " \t\"'[("); *text && length + 1 < UNIT_BYTES; text++)
        if (!isblank((unsigned char)*text))
            word[length++] = *text;
        else if (word[length - 1] != '_')
            word[length++] = '_';
    while (length && strchr("_\"'])\r", word[length - 1]))
        length--;
    word[length] = 0;
}

/* Takes a factor such as 0.1, 1e-3, 10**-1, 10^(-1) or 10-1 off the front. */
static double take_factor(char **word) {
    char *at = *word;
    if (!isdigit((unsigned char)*at))
        return 1;
    double factor = strtod(at, &at);
    size_t operator_length = strncmp(at, "**", 2) == 0 ? 2 : *at == '^';
    if (factor == 10 && (operator_length || *at == '-' || *at == '+')) {
        at += operator_length;
        bool bracketed = *at == '(';
        factor = pow(10, (double)strtol(at + bracketed, &at, 10));
        at += bracketed && *at == ')';
    }
    *word = at + strspn(at, "_*.");
    return factor;
}

AngleUnit parse_angle_unit(const char *text) {
    char normal[UNIT_BYTES];
    normalise(text, normal);
    AngleUnit unit = {.is_stated = normal[strspn(normal, "-")] &&
                                   !is_one_of(normal, "none null na n/a 1 unitless dimensionless")};
    char *word = normal;
    double factor = take_factor(&word);
    for (size_t i = 0; isnormal(factor) && i < LENGTH(ANGLES); i++)
        if (is_one_of(word, ANGLES[i].spellings))
            unit.degrees = factor * ANGLES[i].degrees;
    return unit;
}

void find_unit_in_name(const char *name, char unit[UNIT_BYTES], bool *may_be_hours) {
    static const char *const words[] = {
        "deg",         "degree",      "degrees",     "rad",       "radian",     "radians",
        "hour",        "hours",       "hrs",         "hourangle", "hms",        "dms",
        "arcmin",      "arcsec",      "mas",         "arcminute", "arcminutes", "arcsecond",
        "arcseconds",  "milliarcsec", "microarcsec", "uas",       "mrad",       "urad",
        "microdegree", "microdegrees"};
    const char *bracket = NULL;
    for (const char *at = name; *at; at++)
        bracket = *at == '[' || (*at == '(' && !bracket) ? at : bracket;
    *unit = 0;
    for (size_t i = 0; !*unit && i < LENGTH(words); i++)
        if (has_name_part(name, words[i]))
            format_text(unit, UNIT_BYTES, "%s", words[i]);
    /* A number in the brackets may be a factor, but "(deg, J2000)" has none. */
    if (bracket && (parse_angle_unit(bracket).degrees != 0 ||
                    (*unit && isdigit((unsigned char)bracket[1]) && has_word(bracket, unit))))
        format_text(unit, UNIT_BYTES, "%.*s",
                    (int)strcspn(bracket + 1, *bracket == '[' ? "]" : ")"), bracket + 1);
    *may_be_hours = !*unit && has_word(name, "h hr");
}

bool name_speaks_of_unit(const char *name) {
    char unit[UNIT_BYTES];
    bool may_be_hours;
    find_unit_in_name(name, unit, &may_be_hours);
    return may_be_hours || (*unit && parse_angle_unit(unit).degrees != 1);
}

static size_t length_kind(const char *text) {
    char word[UNIT_BYTES];
    normalise(text, word);
    size_t kind = 0;
    while (kind < LENGTH(LENGTHS) && !is_one_of(word, LENGTHS[kind]))
        kind++;
    return kind;
}

bool units_differ(const char *one, const char *other) {
    double degrees[2] = {parse_angle_unit(one).degrees, parse_angle_unit(other).degrees};
    size_t kinds[2] = {length_kind(one), length_kind(other)};
    return (degrees[0] != 0 || kinds[0] < LENGTH(LENGTHS)) &&
           (degrees[1] != 0 || kinds[1] < LENGTH(LENGTHS)) &&
           (degrees[0] != degrees[1] || kinds[0] != kinds[1]);
}

void find_arc_unit_in_name(const char *name, char unit[UNIT_BYTES]) {
    find_unit_in_name(name, unit, &(bool){false});
    if (!*unit && has_name_part(name, LENGTHS[1]))
        format_text(unit, UNIT_BYTES, "km");
    else if (!*unit &&
             (has_name_part(name, "meter meters metre metres") || has_suffix(name, "_m") ||
              has_suffix(name, "[m]") || has_suffix(name, "(m)")))
        format_text(unit, UNIT_BYTES, "m");
}

double arc_in_unit(const char *unit, double degree) {
    size_t kind = length_kind(unit);
    return kind < 2 ? (kind ? 1 : 1e-3) * (degree / NEARPAIR_EARTH_KM)
                    : fabs(parse_angle_unit(unit).degrees) * degree;
}

bool convert_arc(double length, const char *unit, double degree, double *converted) {
    static const struct {
        const char *name;
        double in_one, degree; /* how many make the base unit, and the length of a degree in that */
    } arcs[] = {{"mas", 3600000, NEARPAIR_DEGREES}, {"arcsec", 3600, NEARPAIR_DEGREES},
                {"arcmin", 60, NEARPAIR_DEGREES},   {"deg", 1, NEARPAIR_DEGREES},
                {"m", 1000, NEARPAIR_EARTH_KM},     {"km", 1, NEARPAIR_EARTH_KM}};
    for (size_t i = 0; i < LENGTH(arcs); i++)
        if (strcmp(unit, arcs[i].name) == 0) {
            *converted = length / arcs[i].in_one * (degree / arcs[i].degree);
            return true;
        }
    return false;
}
