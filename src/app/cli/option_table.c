/* Every command and option, with its help. */
#include "cli/options.h"

#include "input/synthetic/synthetic.h"
#include "workload/stream.h"

enum {
    RUN = 1 << VERB_RUN,
    FIND = 1 << VERB_FIND,
    PAIRS = 1 << VERB_PAIRS,
    NEAREST = 1 << VERB_NEAREST,
    THIN = 1 << VERB_THIN,
    GROUPS = 1 << VERB_GROUPS,
    CLUSTER = 1 << VERB_CLUSTER,
    INFO = 1 << VERB_INFO,
    CONVERT = 1 << VERB_CONVERT,
    GENERATE = 1 << VERB_GENERATE,
    BENCH = 1 << VERB_BENCH,
    TWO_SETS = RUN | FIND | PAIRS | NEAREST,
    SEARCHING = TWO_SETS | THIN | GROUPS | CLUSTER,
    READING = SEARCHING | INFO | CONVERT,
    ANY = READING | GENERATE | BENCH
};

#define AT(field) offsetof(Options, field)
#define ANY_COUNT (UINT64_MAX >> 2)

const char formats_read[] =
    "INPUT is HDF5 (plain, Gadget, GIZMO, AREPO, SWIFT, H5MD, H5Part, openPMD, MATLAB 7.3, pandas, "
    "NetCDF4), a snapshot's folder, a text table, LAMMPS dump or data, GRO, PDB, XYZ, Gadget "
    "binary, tipsy, FITS, PLY, OBJ, LAS, PBBS, TSPLIB or .npy. All but HDF5 may be gzipped, or be "
    "- for standard input. Several inputs are joined in order.";

const VerbEntry verb_table[VERB_NONE] = {
    {"run", "INPUT...",
     "stream batches through the dynamic structure; report the closest pair after each",
     "With --within, each batch also reports how many pairs are within that distance.",
     "mpirun -n 2 --bind-to none nearpair run halos.h5 --distribute shard -o results.h5"},
    {"find", "INPUT...", "the closest pair of a fixed set",
     "Ties go to the least ids, so the answer never depends on how it was found.",
     "nearpair find halos.h5 --top 3"},
    {"pairs", "INPUT... --within R", "list or count every pair within a distance",
     "The table has a, b and distance, in the order of (a, b). It is streamed, so it may be larger "
     "than the memory.",
     "nearpair pairs halos.h5 --within 0.01 --periodic header -o pairs.csv"},
    {"nearest", "INPUT...", "each point's nearest neighbours, in its own set or another",
     "The table has id, nearest and distance, with a row for each point. With --within, farther "
     "points are left out.",
     "nearpair nearest halos.h5 --top 5 -o nearest.h5"},
    {"thin", "INPUT... --within R", "remove points until none is within a distance of another",
     "It goes through the points in order, and keeps each that has no kept point within R. The "
     "table has id, keep and kept_by.",
     "nearpair thin halos.h5 --within 1 --rows thinned.h5"},
    {"groups", "INPUT... --within R",
     "friends-of-friends: the groups that pairs within a distance connect",
     "The table has id and group, which is the least id in the group. In HDF5, /groups lists the "
     "groups by size.",
     "nearpair groups halos.h5 --periodic header --linking-length 0.2 --min-size 20 -o groups.h5"},
    {"cluster", "INPUT...", "exact hierarchical clustering, by single, centroid or Ward linkage",
     "The table has SciPy's linkage matrix and, for single linkage, the minimum spanning tree. "
     "With --clusters or --cut, a CSV has id and group instead.",
     "nearpair cluster halos.h5 --limit 100k --linkage ward --clusters 10 -o tree.h5"},
    {"info", "INPUT...", "the point sets in a file, and the options that select each",
     "It also lists each set's columns, frames and box.", "nearpair info halos.h5"},
    {"convert", "INPUT... -o OUT",
     "write any input as HDF5, or as CSV (.csv, -) or PBBS text (.pbbs)",
     "HDF5 keeps the ids and the box too.", "nearpair convert halos.h5 --limit 1000 -o some.csv"},
    {"generate", "KIND --points N --dim K -o OUT", "write a synthetic set",
     "KIND is uniform (in a cube of side sqrt(N)), varden (Gan and Tao's seed spreader), halos "
     "(cuspy clusters, like a cosmology set), or one of the hard sets " HARD_SET_NAMES ".",
     "nearpair generate halos --points 1M --dim 3 -o halos.h5"},
    {"bench", "PLAN -o OUT", "run a sweep of experiments, spread over the ranks",
     "OUT gets one JSON object a line, or HDF5 if it ends in .h5. Experiments already in it are "
     "not run again. The inputs folder has plans to start from.",
     "nearpair bench inputs/quick.plan -o quick.jsonl"}};

const Option option_table[] = {
    {"--within", "R", RUN | PAIRS | NEAREST | THIN | GROUPS, VALUE_TEXT, AT(within), 0, 0,
     "the distance: a pair at R or less is within it; on the sphere R may end in arcsec, arcmin, "
     "deg, m or km",
     "what is asked"},
    {"--top", "K", RUN | FIND | NEAREST, VALUE_COUNT, AT(top), 1, NEARPAIR_MAX_PAIRS,
     "report the K closest pairs; for nearest, each point's K nearest"},
    {"--count", NULL, PAIRS, VALUE_NONE, AT(counts_only), 0, 0, "count the pairs, and list none"},
    {"--fail-if-any", NULL, PAIRS, VALUE_NONE, AT(fails_if_any), 0, 0,
     "exit with status 3 if there is a pair"},
    {"--keep", "N", THIN, VALUE_COUNT, AT(keep), 0, ANY_COUNT,
     "in place of --within: drop the later point of the closest pair until N are left"},
    {"--priority", "NAME", THIN, VALUE_TEXT, AT(selector.priority), 0, 0,
     "go through the points by this column or dataset, largest first (default: input order)"},
    {"--linking-length", "B", GROUPS, VALUE_TEXT, AT(linking_length), 0, 0,
     "in place of --within: B times the mean spacing in a periodic box"},
    {"--min-size", "N", GROUPS, VALUE_COUNT, AT(min_size), 0, ANY_COUNT,
     "smaller groups are not counted, and their points have the group 2^64 - 1"},
    {"--linkage", "single|centroid|ward", CLUSTER, VALUE_CHOICE, AT(linkage), 0, 0,
     "how far apart two clusters are (default single)"},
    {"--clusters", "K", CLUSTER, VALUE_COUNT, AT(clusters), 1, ANY_COUNT,
     "also give each point its group, once K clusters are left"},
    {"--cut", "D", CLUSTER, VALUE_TEXT, AT(cut), 0, 0,
     "the same, just before the first merge above the height D"},
    {"--points", "N", GENERATE, VALUE_COUNT, AT(points), 0, UINT64_C(1) << 48, "how many"},
    {"--dim", "K", GENERATE, VALUE_COUNT, AT(dim), 1, MAX_DIM, "dimensions, 1 to 64"},
    {"--batch", "M", RUN, VALUE_COUNT, AT(batch), 1, ANY_COUNT, "points in a batch (default 100k)",
     "the batches"},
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
    {"--metric", "l2|l1|linf|lT|sphere|earth", SEARCHING, VALUE_TEXT, AT(metric), 0, 0,
     "T is any number from 1, as in l3 or l1.5 (default l2); sphere and earth take longitude and "
     "latitude in degrees, and give degrees or km",
     "the space"},
    {"--periodic", "L[,L...]|header", SEARCHING, VALUE_TEXT, AT(periodic), 0, 0,
     "minimum-image distance; 0 leaves an axis open; header takes the file's box or cell"},
    {"--cell", "A,A,A,B,B,B,C,C,C", SEARCHING, VALUE_TEXT, AT(cell), 0, 0,
     "a periodic cell of any shape, as 2 or 3 edge vectors; an edge of zeros is open"},
    {"--distinct", NULL, SEARCHING & ~CLUSTER, VALUE_NONE, AT(distinct), 0, 0,
     "count only pairs at a positive distance", "which pairs count"},
    {"--exclude-same", "NAME", SEARCHING & ~CLUSTER, VALUE_TEXT, AT(selector.labels), 0, 0,
     "pairs with the same label in this column or dataset do not count, as with residue or mol"},
    {"--against", "INPUT", TWO_SETS, VALUE_TEXT, AT(against), 0, 0,
     "only pairs of a from the first set and b from this one count"},
    {"--against-dataset", "PATH", TWO_SETS, VALUE_TEXT, AT(against_dataset), 0, 0,
     "its --dataset (default: the first set's)"},
    {"--against-columns", "LIST", TWO_SETS, VALUE_TEXT, AT(against_columns), 0, 0,
     "its --columns (default: the first set's)"},
    {"--against-ids", "NAME", TWO_SETS, VALUE_TEXT, AT(against_ids), 0, 0,
     "its --ids (default: the first set's)"},
    {"--against-angle-unit", "U[,U]", TWO_SETS, VALUE_TEXT, AT(against_angle_unit), 0, 0,
     "its --angle-unit (default: what its own file says)"},
    {"--dataset", "PATH[,PATH...]", READING, VALUE_TEXT, AT(selector.dataset), 0, 0,
     "HDF5 datasets or groups, joined in order", "reading the input"},
    {"--columns", "LIST", READING, VALUE_TEXT, AT(selector.columns), 0, 0,
     "names, numbers from 0, or ranges, as in x,y,z or 2-8; where names are numbers, start the "
     "list with name: or number:"},
    {"--ids", "NAME", READING, VALUE_TEXT, AT(selector.ids), 0, 0,
     "the dataset or column of ids (default: row numbers from 0)"},
    {"--angle-unit", "U[,U]", READING, VALUE_TEXT, AT(selector.angle_unit), 0, 0,
     "the unit of longitude and latitude, or of each: deg, rad, hourangle, arcmin, arcsec or mas "
     "(default: what the file says, else deg)"},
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
     "also -o; for run and find, an HDF5 file of the records, timings and provenance; for a table, "
     "CSV if FILE ends in .csv, else HDF5",
     "the output", .is_output = true},
    {"--keep-names", NULL, CONVERT, VALUE_NONE, AT(keeps_names), 0, 0,
     "write the columns under the names that the input gave them, not as x, y and z"},
    {"--rows", "OUT", THIN, VALUE_TEXT, AT(kept_rows), 0, 0,
     "write the kept rows: of a text table, its header and those lines unchanged; else as convert "
     "would",
     .is_output = true},
    {"--format", "text|json|csv", ANY, VALUE_CHOICE, AT(style), 0, 0,
     "of standard output (default text)"},
    {"--force", NULL, ANY & ~INFO, VALUE_NONE, AT(force), 0, 0,
     "let an output replace a file that is read-only or of another format"},
    {"--checkpoint", "FILE.h5", RUN, VALUE_TEXT, AT(checkpoint), 0, 0,
     "on SIGUSR1 or SIGTERM, write the state there and exit with status 75 (signal mpirun with "
     "SIGUSR1: on SIGTERM it kills the ranks)",
     "stopping and resuming", .is_output = true},
    {"--checkpoint-every", "SECONDS", RUN, VALUE_COUNT, AT(checkpoint_every), 0, ANY_COUNT,
     "also write it this often, and go on"},
    {"--resume", NULL, RUN, VALUE_NONE, AT(resume), 0, 0,
     "go on from the checkpoint, or start afresh if it is absent"},
    {"--threads", "N", ANY, VALUE_COUNT, AT(threads), 1, NEARPAIR_MAX_THREADS,
     "for each rank (default: OMP_NUM_THREADS, else the CPUs in its mask)", "how it runs"},
    {"--distribute", "replicate|shard", RUN | PAIRS | NEAREST | GROUPS, VALUE_CHOICE, AT(sharded),
     0, 0, "with shard, each rank works on one region (default replicate)"},
    {"--engine", ENGINE_NAMES, RUN, VALUE_CHOICE, AT(engine), 0, 0,
     "the others are the paper's structures (default tuned)"},
    {"--algorithm", ALGORITHM_NAMES, FIND, VALUE_CHOICE, AT(algorithm), 0, 0,
     "all give the same answer (default auto, the fastest)"},
    {"--verify", NULL, SEARCHING, VALUE_NONE, AT(verify), 0, 0,
     "check each answer against an independent algorithm (slow)"},
    {"--seed", "N", ANY, VALUE_COUNT, AT(seed), 0, UINT64_MAX,
     "for generated sets and random delete orders; the closest pair of a set never depends on it "
     "(default 1)"},
    {"--help", NULL, ANY | 1 << VERB_NONE, VALUE_NONE, AT(help), 0, 0, "also -h; show this",
     "about the program"},
    {"--version", NULL, ANY | 1 << VERB_NONE, VALUE_NONE, AT(version), 0, 0,
     "show the version and how it was built"},
    {"--manual", NULL, 1 << VERB_NONE, VALUE_NONE, AT(manual), 0, 0,
     "write the manual page, for man -l -"},
    {NULL}};

_Static_assert(LENGTH(option_table) <= MOST_OPTIONS, "Options.given has a place for each");
