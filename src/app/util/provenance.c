#include "util/provenance.h"

#include "nearpair.h"

#include "build_facts.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

const Build this_build = {BUILD_REVISION, BUILD_COMPILER, BUILD_FLAGS};

bool header_add(Header *header, const char *name, Failure *failure, const char *format, ...) {
    char *value;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&value, format, arguments);
    va_end(arguments);
    if (length < 0)
        return FAIL_MEMORY(failure);
    bool ok = names_add(&header->values, failure, "%s", value) &&
              names_add(&header->names, failure, "%s", name);
    free(value);
    return ok;
}

void header_free(Header *header) {
    names_free(&header->names);
    names_free(&header->values);
}

static const char *processor_name(char *text, size_t size) {
    FILE *file = fopen("/proc/cpuinfo", "re");
    bool found = false;
    while (file && !found && fgets(text, (int)size, file))
        found = strncmp(text, "model name", 10) == 0 && strstr(text, ": ");
    if (file)
        (void)fclose(file);
    if (!found)
        return "unknown";
    text[strcspn(text, "\n")] = 0;
    return strstr(text, ": ") + 2;
}

bool gather_provenance(char *const *words, Header *header, Failure *failure) {
    Names quoted = {0};
    char text[16 * PATH_MAX];
    bool ok = true;
    for (; ok && *words; words++)
        ok = names_add(&quoted, failure, "%s", shell_word(*words, text, sizeof text));
    ok = ok &&
         header_add(header, "command", failure, "%s", names_join(&quoted, " ", text, sizeof text));
    names_free(&quoted);
    struct tm now;
    if (!gmtime_r(&(time_t){time(NULL)}, &now) || !strftime(text, sizeof text, "%FT%TZ", &now))
        *text = 0;
    const char *job = getenv("SLURM_JOB_ID");
    return ok && header_add(header, "started", failure, "%s", text) &&
           header_add(header, "version", failure, "%s", nearpair_version()) &&
           header_add(header, "revision", failure, "%s", this_build.revision) &&
           header_add(header, "compiler", failure, "%s", this_build.compiler) &&
           header_add(header, "flags", failure, "%s", this_build.flags) &&
           header_add(header, "processor", failure, "%s", processor_name(text, sizeof text)) &&
           header_add(header, "slurm_job_id", failure, "%s", job ? job : "");
}
