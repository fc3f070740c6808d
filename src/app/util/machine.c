#include "util/machine.h"

#include "base/isa.h"

#include <limits.h>
#include <omp.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

/* The number after `key` at the start of a line of the file, or UINT64_MAX. */
static uint64_t read_figure(const char *path, const char *key) {
    FILE *file = fopen(path, "re");
    uint64_t figure = UINT64_MAX;
    for (char line[256]; file && figure == UINT64_MAX && fgets(line, sizeof line, file);) {
        char *end = line;
        uint64_t value =
            strncmp(line, key, strlen(key)) == 0 ? strtoull(line + strlen(key), &end, 10) : 0;
        if (end > line + strlen(key))
            figure = strstr(end, "kB") ? value * 1024 : value;
    }
    if (file)
        (void)fclose(file);
    return figure;
}

static uint64_t read_variable(const char *name) {
    const char *text = getenv(name);
    return text ? strtoull(text, NULL, 10) : 0;
}

/* The least limit of the process's control group and those above it, in either version. */
static uint64_t group_memory_limit(void) {
    FILE *file = fopen("/proc/self/cgroup", "re");
    uint64_t limit = UINT64_MAX;
    for (char line[PATH_MAX]; file && fgets(line, sizeof line, file);) {
        bool old = strstr(line, ":memory:");
        char *group = old || strncmp(line, "0::", 3) == 0 ? strchr(line, '/') : NULL;
        for (char *end = group ? group + strcspn(group, "\n") : NULL; end;
             end = strrchr(group, '/')) {
            char path[PATH_MAX + 64];
            *end = 0;
            format_text(path, sizeof path,
                        old ? "/sys/fs/cgroup/memory%s/memory.limit_in_bytes"
                            : "/sys/fs/cgroup%s/memory.max",
                        group);
            limit = min_size(limit, read_figure(path, ""));
        }
    }
    if (file)
        (void)fclose(file);
    return limit;
}

static uint64_t memory_limit(void) {
    uint64_t limit = min_size(read_figure("/proc/meminfo", "MemAvailable:"), group_memory_limit());
    uint64_t granted = read_variable("SLURM_MEM_PER_NODE");
    granted = granted ? granted
                      : read_variable("SLURM_MEM_PER_CPU") * read_variable("SLURM_CPUS_ON_NODE");
    return granted ? min_size(limit, granted << 20) : limit;
}

static cpu_set_t process_cpus(void) {
    cpu_set_t cpus;
    if (sched_getaffinity(0, sizeof cpus, &cpus) != 0)
        CPU_ZERO(&cpus);
    for (int place = 0; place < omp_get_num_places(); place++) {
        int ids[CPU_SETSIZE];
        int count = omp_get_place_num_procs(place);
        if (count > CPU_SETSIZE)
            continue;
        omp_get_place_proc_ids(place, ids);
        for (int i = 0; i < count; i++)
            CPU_SET((size_t)ids[i], &cpus);
    }
    return cpus;
}

void unbind_thread(void) {
    if (!omp_get_num_places())
        return;
    cpu_set_t cpus = process_cpus();
    (void)sched_setaffinity(0, sizeof cpus, &cpus);
}

static void format_cpus(const cpu_set_t *cpus, char *text, size_t size) {
    *text = 0;
    for (size_t first = 0; first < CPU_SETSIZE; first++) {
        if (!CPU_ISSET(first, cpus))
            continue;
        size_t last = first;
        while (last + 1 < CPU_SETSIZE && CPU_ISSET(last + 1, cpus))
            last++;
        size_t used = strlen(text);
        format_text(text + used, size - used, last > first ? "%s%zu-%zu" : "%s%zu", used ? "," : "",
                    first, last);
        first = last;
    }
}

/* Under OMP_PROC_BIND=master, every thread shares the place of the first. */
static uint64_t count_bound_cpus(uint64_t cpus) {
    enum { BIND_TO_FIRST = 2 }; /* omp_proc_bind_master, which OpenMP 5.1 renamed */
    if ((int)omp_get_proc_bind() != BIND_TO_FIRST || !omp_get_num_places())
        return cpus;
    int place = omp_get_place_num();
    return (uint64_t)omp_get_place_num_procs(place < 0 ? 0 : place);
}

void describe_rank(int threads, RankReport *report) {
    cpu_set_t cpus = process_cpus();
    uint64_t granted = read_variable("SLURM_CPUS_ON_NODE");
    const char *isa = getenv("NEARPAIR_ISA");
    *report =
        (RankReport){.threads = min_size((size_t)(threads ? threads : omp_get_max_threads()),
                                         (size_t)omp_get_thread_limit()),
                     .cpus = (uint64_t)(CPU_COUNT(&cpus) ? CPU_COUNT(&cpus) : omp_get_num_procs()),
                     .node_cpus = granted ? granted : (uint64_t)sysconf(_SC_NPROCESSORS_ONLN),
                     .memory_limit = memory_limit(),
                     .peak_rss_bytes = peak_resident_bytes()};
    report->bound_cpus = count_bound_cpus(report->cpus);
    if (gethostname(report->host, sizeof report->host - 1) != 0)
        format_text(report->host, sizeof report->host, "unknown");
    format_cpus(&cpus, report->mask, sizeof report->mask);
    for (Isa known = 0; known < ISA_COUNT; known++)
        if (isa && *isa ? strcmp(isa, isa_name(known)) == 0 : known == isa_best())
            format_text(report->isa, sizeof report->isa, "%s", isa_name(known));
}

uint64_t resident_bytes(void) {
    return read_figure("/proc/self/status", "VmRSS:");
}

uint64_t peak_resident_bytes(void) {
    uint64_t peak = read_figure("/proc/self/status", "VmHWM:");
    struct rusage usage;
    return peak == UINT64_MAX && getrusage(RUSAGE_SELF, &usage) == 0
               ? (uint64_t)usage.ru_maxrss * 1024
               : peak;
}

bool reset_peak_resident(void) {
    FILE *file = fopen("/proc/self/clear_refs", "we");
    if (!file)
        return false;
    bool written = fputs("5", file) >= 0;
    return fclose(file) == 0 && written;
}
