#include "input/angles.h"

static bool is_about_an_angle(const char *name) {
    return has_name_part(name, "err error errors sig sigma unc ivar corr pm bnds bounds prec "
                               "precision offset name") ||
           (has_word(name, "e") && !has_word(name, "lon long lng longitude"));
}

bool is_longitude_name(const char *name) {
    return has_name_part(name,
                         "lon lons long lng longitude longitudes decimallongitude glon elon ra raj "
                         "radeg rightascension ascension alpha") &&
           !is_about_an_angle(name);
}

bool is_latitude_name(const char *name) {
    return has_name_part(
               name, "lat lats latitude latitudes decimallatitude glat elat dec de dej decj decl "
                     "dedeg decdeg declination delta") &&
           !is_about_an_angle(name);
}

bool is_doubtful_angle_name(const char *name) {
    return has_name_part(name, "alpha delta long de") && !has_word(name, "j icrs sky");
}

bool is_right_ascension_name(const char *name) {
    return has_name_part(name, "ra raj rightascension ascension alpha");
}

const char *sky_system(const char *name) {
    static const char *const systems[][2] = {
        {"ra raj radeg rightascension", "equatorial"}, {"glon", "galactic"}, {"elon", "ecliptic"}};
    for (size_t i = 0; i < LENGTH(systems); i++)
        if (has_name_part(name, systems[i][0]))
            return systems[i][1];
    return NULL;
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
                             : (side ? is_latitude_name(name) : is_longitude_name(name));
        if ((!usable || usable[i]) && matches && !count++)
            found[side] = i;
    }
    return count;
}

AngleMatch find_angles(const Names *names, const bool *usable, size_t found[2]) {
    for (size_t i = 0; i < LENGTH(USUAL); i++)
        if (count_named(names, usable, 0, USUAL[i][0], found) == 1 &&
            count_named(names, usable, 1, USUAL[i][1], found) == 1)
            return ANGLES_USUAL;
    size_t longitudes = count_named(names, usable, 0, NULL, found);
    size_t latitudes = count_named(names, usable, 1, NULL, found);
    if (!longitudes || !latitudes)
        return ANGLES_ABSENT;
    if (longitudes == 1 && latitudes == 1)
        return found[0] == found[1] ? ANGLES_ABSENT : ANGLES_FOUND;
    return ANGLES_AMBIGUOUS;
}
