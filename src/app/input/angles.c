#include "input/angles.h"

#include <math.h>

bool is_longitude_name(const char *name) {
    return has_word(name, "lon long lng longitude decimallongitude glon elon ra raj radeg "
                          "rightascension ascension alpha");
}

bool is_latitude_name(const char *name) {
    return has_word(name, "lat latitude decimallatitude glat elat dec de dej decj decl dedeg "
                          "decdeg declination delta");
}

const char *sky_system(const char *name) {
    static const char *const systems[][2] = {
        {"ra raj radeg rightascension", "equatorial"}, {"glon", "galactic"}, {"elon", "ecliptic"}};
    for (size_t i = 0; i < LENGTH(systems); i++)
        if (has_word(name, systems[i][0]))
            return systems[i][1];
    return NULL;
}

double degrees_in(const char *text) {
    static const struct {
        const char *words;
        double degrees;
    } units[] = {{"deg degree degrees", 1},
                 {"rad radian radians", 180 / M_PI},
                 {"h hr hrs hour hours hourangle", 15},
                 {"arcmin", 1. / 60},
                 {"arcsec", 1. / 3600},
                 {"mas", 1. / 3600000}};
    for (size_t i = 0; i < LENGTH(units); i++)
        if (has_word(text, units[i].words))
            return units[i].degrees;
    return 0;
}

/* Catalogues have columns such as ra_error and pm_dec beside the position. */
static bool is_about_an_angle(const char *name) {
    return has_word(name, "e err error sig sigma unc ivar corr pm bnds bounds");
}

/* Where several columns look like angles, the first of these pairs that is there is meant. */
static const char *const USUAL[][2] = {
    {"ra ra_deg radeg", "dec de decl dec_deg decdeg dedeg"},
    {"ra_icrs", "de_icrs dec_icrs"},
    {"raj2000 ra_j2000 alpha_j2000", "dej2000 decj2000 dec_j2000 delta_j2000"},
    {"_raj2000", "_dej2000"},
    {"lon long lng longitude decimallongitude", "lat latitude decimallatitude"},
    {"glon", "glat"}};

/* Counts the names of one side (0 for longitude) that are among `words`, or with NULL any. */
static size_t count_named(const Names *names, const bool *usable, size_t side, const char *words,
                          size_t *found) {
    size_t count = 0;
    for (size_t i = 0; i < names->count; i++) {
        const char *name = names->items[i];
        bool matches = words ? is_one_of(name, words)
                             : (side ? is_latitude_name(name) : is_longitude_name(name)) &&
                                   !is_about_an_angle(name);
        if ((!usable || usable[i]) && matches && !count++)
            found[side] = i;
    }
    return count;
}

AngleMatch find_angles(const Names *names, const bool *usable, size_t found[2]) {
    size_t longitudes = count_named(names, usable, 0, NULL, found);
    size_t latitudes = count_named(names, usable, 1, NULL, found);
    if (!longitudes || !latitudes)
        return ANGLES_ABSENT;
    if (longitudes == 1 && latitudes == 1)
        return found[0] == found[1] ? ANGLES_ABSENT : ANGLES_FOUND;
    for (size_t i = 0; i < LENGTH(USUAL); i++)
        if (count_named(names, usable, 0, USUAL[i][0], found) == 1 &&
            count_named(names, usable, 1, USUAL[i][1], found) == 1)
            return ANGLES_FOUND;
    return ANGLES_AMBIGUOUS;
}
