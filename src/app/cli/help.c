/* --help, --version and the manual page, all from the table of options. */
#include "cli/commands.h"

#include "base/isa.h"

#include <string.h>

enum { WIDTH = 96, HELP_COLUMN = 28 };

static const char PURPOSE[] =
    "exact closest pairs, neighbours, groups and clusters of huge point sets";
static const char NOTES[] =
    "Every command runs on its own, and under mpirun or srun. Counts may be typed as 100000, 1e5 "
    "or 100k. "
    "The exit status is 0 when done, 2 for bad usage or input, 3 when pairs --fail-if-any finds "
    "one, 75 when stopped with a checkpoint written, and 1 for anything else.";
static const char *const EXAMPLES[] = {
    "nearpair generate halos --points 1M --dim 3 -o halos.h5", "nearpair find halos.h5 --top 3",
    "mpirun -n 2 --bind-to none nearpair run halos.h5 --distribute shard -o results.h5"};

/* Prints from `column`, breaking after blanks and bars, and goes on at `indent`. */
static void print_wrapped(const char *text, int column, int indent) {
    while (*text) {
        int length = (int)strcspn(text, " |");
        length += text[length] == '|';
        if (column + length > WIDTH && column > indent) {
            print(stdout, "\n%*s", indent, "");
            column = indent;
        }
        bool blank = text[length] == ' ';
        bool last = !text[length] ||
                    column + length + 1 + (int)strcspn(text + length + blank, " |") > WIDTH;
        print(stdout, "%.*s", length + (blank && !last), text);
        column += length + blank;
        text += length + blank;
    }
    print(stdout, "\n");
}

static void print_overview(void) {
    print(stdout, "nearpair: %s\n\nusage: nearpair COMMAND ARGUMENT... [OPTION...]\n\n", PURPOSE);
    for (Verb verb = 0; verb < VERB_NONE; verb++)
        print(stdout, "  %-9s %s\n", verb_table[verb].name, verb_table[verb].summary);
    print(stdout, "\n`nearpair COMMAND --help` lists a command's options; `nearpair --version` "
                  "names the build.\n");
    print_wrapped(NOTES, 0, 0);
    print(stdout, "\nexamples:\n");
    for (size_t i = 0; i < LENGTH(EXAMPLES); i++)
        print(stdout, "  %s\n", EXAMPLES[i]);
}

static void print_verb_help(Verb verb) {
    const VerbEntry *entry = &verb_table[verb];
    print(stdout, "usage: nearpair %s %s [OPTION...]\n%s\n\n", entry->name, entry->arguments,
          entry->summary);
    print_wrapped(entry->details, 0, 0);
    if (strstr(entry->arguments, "INPUT")) {
        print(stdout, "\n");
        print_wrapped(formats_read, 0, 0);
    }
    print(stdout, "\nexample:\n  %s\n", entry->example);
    const char *heading = NULL;
    for (const Option *option = option_table; option->name; option++) {
        heading = option->heading ? option->heading : heading;
        if (!(option->verbs >> verb & 1))
            continue;
        if (heading)
            print(stdout, "\n%s:\n", heading);
        heading = NULL;
        char usage[120];
        format_text(usage, sizeof usage, "  %s%s%s", option->name, option->value ? " " : "",
                    option->value ? option->value : "");
        bool fits = strlen(usage) + 2 <= HELP_COLUMN;
        print(stdout, "%s%s%*s", usage, fits ? "" : "\n",
              HELP_COLUMN - (fits ? (int)strlen(usage) : 0), "");
        print_wrapped(option->help, HELP_COLUMN, HELP_COLUMN);
    }
}

static void print_roff(const char *before, const char *text, const char *after) {
    print(stdout, "%s\\&", before);
    for (; *text; text++)
        print(stdout, *text == '-' ? "\\%c" : *text == '|' ? "%c\\:" : "%c", *text);
    print(stdout, "%s", after);
}

static void print_manual(void) {
    print(stdout, ".TH NEARPAIR 1 \"\" \"nearpair %s\"\n.nh\n.ad l\n.SH NAME\nnearpair \\- %s\n",
          nearpair_version(), PURPOSE);
    print(stdout, ".SH SYNOPSIS\n.B nearpair\n.I COMMAND ARGUMENT\n\\&... [\\fIOPTION\\fR...]\n");
    print_roff(".SH DESCRIPTION\n", NOTES, "\n");
    print_roff(".PP\n", formats_read, "\n.SH COMMANDS\n");
    for (Verb verb = 0; verb < VERB_NONE; verb++) {
        print(stdout, ".TP\n\\fB%s\\fR ", verb_table[verb].name);
        print_roff("", verb_table[verb].arguments, "\n");
        print_roff("", verb_table[verb].summary, ".\n");
        print_roff("", verb_table[verb].details, "\n");
        print_roff(".IP\n", verb_table[verb].example, "\n");
    }
    print(stdout, ".SH OPTIONS\n");
    for (const Option *option = option_table; option->name; option++) {
        if (option->heading)
            print(stdout, ".SS %s\n", option->heading);
        print_roff(".TP\n\\fB", option->name, "\\fR ");
        print_roff("\\fI", option->value ? option->value : "", "\\fR\n");
        bool any = false;
        for (Verb verb = 0; verb < VERB_NONE; verb++)
            if (option->verbs >> verb & 1 && !(option->verbs >> VERB_NONE & 1)) {
                print(stdout, "%s%s", any ? ", " : "[", verb_table[verb].name);
                any = true;
            }
        print_roff(any ? "] " : "", option->help, "\n");
    }
    print(stdout,
          ".SH ENVIRONMENT\n.TP\n.B NEARPAIR_ISA\nportable, avx2 or avx512, in place of the CPU's "
          "best\n"
          ".TP\n.B NEARPAIR_PROGRESS_SECONDS\nthe time between progress lines\n.SH EXAMPLES\n");
    for (size_t i = 0; i < LENGTH(EXAMPLES); i++)
        print_roff(".PP\n", EXAMPLES[i], "\n");
}

bool command_help(const Options *options, Failure *failure) {
    if (options->version)
        print(stdout,
              "nearpair %s\nrevision %s\ncompiler %s\nflags %s\nbest kernels for this CPU: %s\n",
              nearpair_version(), this_build.revision, this_build.compiler, this_build.flags,
              isa_name(isa_best()));
    else if (options->manual)
        print_manual();
    else if (options->verb == VERB_NONE)
        print_overview();
    else
        print_verb_help(options->verb);
    return print_flush(stdout, "-", failure);
}
