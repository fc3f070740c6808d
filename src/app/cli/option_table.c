/* Every command and option, with its help. */
#include "cli/options.h"

#include "input/synthetic/synthetic.h"
#include "workload/stream.h"

enum {
    RUN = 1 << VERB_RUN,
    FIND = 1 << VERB_FIND,
    INFO = 1 << VERB_INFO,
    CONVERT = 1 << VERB_CONVERT,
    GENERATE = 1 << VERB_GENERATE,
    BENCH = 1 << VERB_BENCH,
    SEARCHING = RUN | FIND,
    READING = RUN | FIND | INFO | CONVERT,
    ANY = READING | GENERATE | BENCH
};

#define AT(field) offsetof(Options, field)
#define ANY_COUNT (UINT64_MAX >> 2)
#define FORMATS_READ                                                                               \
    "INPUT is HDF5 (plain, Gadget, GIZMO, AREPO, SWIFT, H5MD, H5Part, openPMD, MATLAB 7.3, "       \
    "pandas, "                                                                                     \
    "NetCDF4), a snapshot's folder, a text table, PBBS, XYZ, TSPLIB, .npy or tipsy. All but HDF5 " \
    "may be gzipped, or be - for standard input. Several inputs are joined in order."

const VerbEntry verb_table[VERB_NONE] = {
    {"run", "INPUT...",
     "stream batches through the dynamic structure; report the closest pair after each",
     FORMATS_READ},
    {"find", "INPUT...", "the closest pair of a fixed set", FORMATS_READ},
    {"info", "INPUT...", "the point sets in a file, and the options that select each",
     FORMATS_READ},
    {"convert", "INPUT... -o OUT",
     "write any input as HDF5, or as CSV (.csv, -) or PBBS text (.pbbs)", FORMATS_READ},
    {"generate", "KIND --points N --dim K -o OUT", "write a synthetic set",
     "KIND is uniform (in a cube of side sqrt(N)), varden (Gan and Tao's seed spreader), halos "
     "(cuspy "
     "clusters, like a cosmology set), or one of the hard sets " HARD_SET_NAMES "."},
    {"bench", "PLAN -o OUT", "run a sweep of experiments, spread over the ranks",
     "OUT gets one JSON object a line, or HDF5 if it ends in .h5. Experiments already in it are "
     "not run "
     "again. The inputs folder has plans to start from."}};

const Option option_table[] = {
    {"--batch", "M", RUN, VALUE_COUNT, AT(batch), 1, ANY_COUNT, "points in a batch (default 100k)"},
    {"--workload", WORKLOAD_NAMES, RUN, VALUE_CHOICE, AT(workload), 0, 0,
     "insert in file order, then delete all (default); only insert; keep the newest --window "
     "points; move "
     "through a trajectory; or delete the closest pair again and again"},
    {"--delete-order", DELETE_ORDER_NAMES, RUN, VALUE_CHOICE, AT(delete_order), 0, 0,
     "for insert-delete (default oldest)"},
    {"--window", "W", RUN, VALUE_COUNT, AT(window), 0, ANY_COUNT,
     "points that the window workload keeps"},
    {"--steps", "N", RUN, VALUE_COUNT, AT(steps), 0, ANY_COUNT,
     "pairs that peel deletes (default all)"},
    {"--updates", "FILE.h5", RUN, VALUE_TEXT, AT(updates), 0, 0,
     "your own batches (/op, /count, /id, /points), applied after INPUT, which may be left out"},
    {"--engine", ENGINE_NAMES, RUN, VALUE_CHOICE, AT(engine), 0, 0,
     "the others are the paper's structures (default tuned)"},
    {"--distribute", "replicate|shard", RUN, VALUE_CHOICE, AT(sharded), 0, 0,
     "each rank holds every point (default), or one region"},
    {"--checkpoint", "FILE.h5", RUN, VALUE_TEXT, AT(checkpoint), 0, 0,
     "on SIGUSR1 or SIGTERM, write the state there and exit with status 75 (signal mpirun with "
     "SIGUSR1: on SIGTERM it kills the ranks)"},
    {"--checkpoint-every", "SECONDS", RUN, VALUE_COUNT, AT(checkpoint_every), 0, ANY_COUNT,
     "also write it this often, and go on"},
    {"--resume", NULL, RUN, VALUE_NONE, AT(resume), 0, 0,
     "go on from the checkpoint, or start afresh if it is absent"},
    {"--algorithm", ALGORITHM_NAMES, FIND, VALUE_CHOICE, AT(algorithm), 0, 0,
     "all give the same answer (default auto, the fastest)"},
    {"--metric", "l2|l1|linf|lT", SEARCHING, VALUE_TEXT, AT(metric), 0, 0,
     "T is any number from 1, as in l3 or l1.5 (default l2)"},
    {"--periodic", "L[,L...]|header", SEARCHING, VALUE_TEXT, AT(periodic), 0, 0,
     "minimum-image distance; 0 leaves an axis open; header takes the file's box"},
    {"--distinct", NULL, SEARCHING, VALUE_NONE, AT(distinct), 0, 0,
     "count only pairs at a positive distance"},
    {"--top", "K", SEARCHING, VALUE_COUNT, AT(top), 1, NEARPAIR_MAX_PAIRS,
     "report the K closest pairs"},
    {"--verify", NULL, SEARCHING, VALUE_NONE, AT(verify), 0, 0,
     "check each answer against an independent algorithm (slow)"},
    {"--points", "N", GENERATE, VALUE_COUNT, AT(points), 0, UINT64_C(1) << 48, "how many"},
    {"--dim", "K", GENERATE, VALUE_COUNT, AT(dim), 1, MAX_DIM, "dimensions, 1 to 64"},
    {"--dataset", "PATH[,PATH...]", READING, VALUE_TEXT, AT(selector.dataset), 0, 0,
     "HDF5 datasets or groups, joined in order"},
    {"--columns", "LIST", READING, VALUE_TEXT, AT(selector.columns), 0, 0,
     "names, numbers from 0, or ranges, as in x,y,z or 2-8; where names are numbers, start the "
     "list with name: or number:"},
    {"--ids", "NAME", READING, VALUE_TEXT, AT(selector.ids), 0, 0,
     "the dataset or column of ids (default: row numbers from 0)"},
    {"--exclude-same", "NAME", FIND, VALUE_TEXT, AT(selector.labels), 0, 0,
     "the dataset or column of labels; pairs with the same label do not count"},
    {"--priority", "NAME", FIND, VALUE_TEXT, AT(selector.priority), 0, 0,
     "the dataset or column that orders the points, largest first"},
    {"--frame", "N", READING, VALUE_COUNT, AT(selector.frame), 0, ANY_COUNT,
     "the frame of a trajectory, from 0"},
    {"--transpose", NULL, READING, VALUE_NONE, AT(selector.transpose), 0, 0,
     "the points are stored as k x n"},
    {"--limit", "N", READING, VALUE_COUNT, AT(selector.limit), 0, ANY_COUNT,
     "read only the first N rows"},
    {"--skip-invalid", NULL, READING, VALUE_NONE, AT(selector.skip_invalid), 0, 0,
     "leave out rows with missing or non-finite values"},
    {"--round-integers", NULL, READING, VALUE_NONE, AT(selector.round_integers), 0, 0,
     "accept integers past 2^53 that float64 has to round"},
    {"--header", "yes|no", READING, VALUE_WORD, AT(selector.header), 0, 0,
     "whether a table starts with names (default: detected)"},
    {"--decimal", "point|comma", READING, VALUE_WORD, AT(selector.decimal), 0, 0,
     "a table's decimal mark (default: detected)"},
    {"--skip-lines", "N", READING, VALUE_COUNT, AT(selector.skip_lines), 0, ANY_COUNT,
     "pass over a table's first N lines"},
    {"--output", "FILE", ANY & ~INFO, VALUE_TEXT, AT(output), 0, 0,
     "also -o; for run and find, an HDF5 file of the records, timings and provenance"},
    {"--force", NULL, ANY & ~INFO, VALUE_NONE, AT(force), 0, 0,
     "let an output replace a file that is read-only or of another format"},
    {"--format", "text|json|csv", ANY, VALUE_CHOICE, AT(style), 0, 0,
     "of standard output (default text)"},
    {"--threads", "N", ANY, VALUE_COUNT, AT(threads), 1, NEARPAIR_MAX_THREADS,
     "for each rank (default: OMP_NUM_THREADS, else the CPUs in its mask)"},
    {"--seed", "N", ANY, VALUE_COUNT, AT(seed), 0, UINT64_MAX,
     "for generated sets and random delete orders; the closest pair of a set never depends on it "
     "(default 1)"},
    {"--help", NULL, ANY | 1 << VERB_NONE, VALUE_NONE, AT(help), 0, 0, "also -h; show this"},
    {"--version", NULL, ANY | 1 << VERB_NONE, VALUE_NONE, AT(version), 0, 0,
     "show the version and how it was built"},
    {"--manual", NULL, 1 << VERB_NONE, VALUE_NONE, AT(manual), 0, 0,
     "write the manual page, for man -l -"},
    {NULL}};

_Static_assert(LENGTH(option_table) <= 64, "Options.given has a bit for each");
