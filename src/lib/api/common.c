#include "api/common.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

_Static_assert(NEARPAIR_MAX_DIM == MAX_DIM, "the public limit is the internal one");

#define QUOTED(number) #number
#define VERSION_TEXT(major, minor, patch) QUOTED(major) "." QUOTED(minor) "." QUOTED(patch)

const char *nearpair_version(void) {
    return VERSION_TEXT(NEARPAIR_VERSION_MAJOR, NEARPAIR_VERSION_MINOR, NEARPAIR_VERSION_PATCH);
}

const char *nearpair_status_message(nearpair_status status) {
    static const char *const messages[] = {
        [NEARPAIR_OK] = "no error",
        [NEARPAIR_INVALID_ARGUMENT] = "an argument or option is not valid",
        [NEARPAIR_OUT_OF_MEMORY] = "out of memory",
        [NEARPAIR_BAD_COORDINATE] = "a coordinate is not finite or is out of range",
        [NEARPAIR_ID_PRESENT] = "an id is already in the set",
        [NEARPAIR_ID_ABSENT] = "an id is not in the set",
        [NEARPAIR_ID_REPEATED] = "an id is named twice",
        [NEARPAIR_LIMIT_EXCEEDED] = "a limit of the library is exceeded",
        [NEARPAIR_BROKEN_INVARIANT] = "an invariant does not hold",
        [NEARPAIR_CANCELLED] = "the call was cancelled"};
    return (size_t)status < LENGTH(messages) ? messages[status] : "unknown status";
}

nearpair_status report(nearpair_error *error, nearpair_status status, const char *format, ...) {
    if (error) {
        *error = (nearpair_error){.index = UINT64_MAX};
        va_list arguments;
        va_start(arguments, format);
        (void)vsnprintf(error->message, sizeof error->message, format, arguments);
        va_end(arguments);
    }
    return status;
}

nearpair_status report_no_memory(nearpair_error *error) {
    return report(error, NEARPAIR_OUT_OF_MEMORY, "out of memory");
}

nearpair_status report_unfinished(const Context *context, nearpair_error *error) {
    return is_cancelled(&context->monitor) ? report(error, NEARPAIR_CANCELLED, "%s",
                                                    nearpair_status_message(NEARPAIR_CANCELLED))
                                           : report_no_memory(error);
}

static nearpair_status report_coordinate(nearpair_error *error, uint64_t id, const double *point,
                                         const Space *space) {
    size_t axis = 0;
    while (axis < space->given_width && coordinate_in_range(point[axis]))
        axis++;
    if (axis == space->given_width && space_takes_angles(space))
        return report(error, NEARPAIR_BAD_COORDINATE,
                      "the latitude of id %" PRIu64
                      " is %g, which is past 90 degrees; longitude comes "
                      "first, so the columns may be swapped",
                      id, point[1]);
    if (axis == space->given_width)
        return report(error, NEARPAIR_BAD_COORDINATE,
                      "id %" PRIu64
                      " is no unit vector; on the sphere give those, or longitude and latitude",
                      id);
    if (!isfinite(point[axis]))
        return report(error, NEARPAIR_BAD_COORDINATE,
                      "coordinate %zu of id %" PRIu64 " is %g; coordinates must be finite", axis,
                      id, point[axis]);
    return report(error, NEARPAIR_BAD_COORDINATE,
                  "coordinate %zu of id %" PRIu64 " is %g; rescale the points so that each "
                  "magnitude is 0 or from %g to %g",
                  axis, id, point[axis], MIN_MAGNITUDE, MAX_MAGNITUDE);
}

nearpair_status report_refusal(nearpair_error *error, BatchStatus checked, const uint64_t *ids,
                               const double *points, const Space *space) {
    if (checked.refusal == REFUSAL_MEMORY)
        return report_no_memory(error);
    uint64_t id = ids ? ids[checked.index] : checked.index;
    nearpair_status status;
    if (checked.refusal == REFUSAL_COORDINATE)
        status = report_coordinate(error, id, points + checked.index * space->given_width, space);
    else if (checked.refusal == REFUSAL_PRESENT)
        status = report(error, NEARPAIR_ID_PRESENT, "id %" PRIu64 " is already in the set", id);
    else if (checked.refusal == REFUSAL_ABSENT)
        status = report(error, NEARPAIR_ID_ABSENT, "id %" PRIu64 " is not in the set", id);
    else
        status = report(error, NEARPAIR_ID_REPEATED, "id %" PRIu64 " is named twice", id);
    if (error) {
        error->index = checked.index;
        error->id = id;
    }
    return status;
}

nearpair_status check_paper_space(const Space *space, nearpair_error *error) {
    return space->cell.edges || space->labelled
               ? report(error, NEARPAIR_INVALID_ARGUMENT,
                        "the paper's engines and algorithms take no %s; use the engine tuned, or "
                        "the algorithm auto or brute",
                        space->labelled ? "labels" : "skewed cell")
               : NEARPAIR_OK;
}

nearpair_status read_within(const Space *space, double within, double *limit,
                            nearpair_error *error) {
    if (!(within >= 0))
        return report(error, NEARPAIR_INVALID_ARGUMENT, "the distance is %g; it must be 0 or more",
                      within);
    *limit = space_limit(space, within);
    return NEARPAIR_OK;
}

nearpair_status check_pair_request(uint64_t wanted, const nearpair_pair *pairs, uint64_t *found,
                                   nearpair_error *error) {
    if (!found || (wanted && !pairs))
        return report(error, NEARPAIR_INVALID_ARGUMENT, "pairs and found must not be NULL");
    *found = 0;
    if (wanted > NEARPAIR_MAX_PAIRS)
        return report(error, NEARPAIR_LIMIT_EXCEEDED,
                      "%" PRIu64 " pairs were asked for; the limit is %" PRIu64, wanted,
                      NEARPAIR_MAX_PAIRS);
    return NEARPAIR_OK;
}

size_t pairs_to_collect(uint64_t wanted, uint64_t count) {
    return max_size(1, min_size(wanted, count * (count - 1) / 2));
}

nearpair_pair public_pair(const Space *space, Pair pair) {
    return (nearpair_pair){space_reported(space, pair.key), pair.a, pair.b, pair.key};
}

uint64_t copy_pairs(const Space *space, const Collector *collector, nearpair_pair *pairs) {
    for (size_t i = 0; i < collector->count; i++)
        pairs[i] = public_pair(space, collector->matches[i].pair);
    return collector->count;
}
