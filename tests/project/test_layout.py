"""That the check of the layout sees each kind of fault."""
import shutil
import sys

import pytest

from helpers import ROOT, execute


@pytest.mark.parametrize(
    "path, text, problem",
    [
        ("lib/base/list.c", "", None),
        ("lib/base/list.c", '#include "index/context.h"', "must not include"),
        ("app/cli/find.c", '#include "store/store.h"', "must not include"),
        ("app/cli/find.c", "#include <mpi.h>", "belongs in"),
        ("app/mpi/worker.c", '#include "mpi/share.h"', "include each other"),
        ("lib/tuned/limit.c", "void f(void) { guess_limit(); }", "call each other"),
        ("app/cli/find.c", "\n" * 9000, "split it"),
    ],
    ids=range(7),
)
def test_a_fault(path, text, problem):
    shutil.copytree(ROOT / "src", "src")
    with open(f"src/{path}", "a") as file:
        file.write(text + "\n")
    done = execute([sys.executable, "-B", ROOT / "tools" / "check_layout.py", "src"])
    assert done.returncode == bool(problem) and (problem or "") in done.stderr, done.stderr
