"""The answers are the pinned ones. tools/test-arm checks the same on another kind of processor."""
from pathlib import Path

import pytest

from helpers import BUILD, succeed


@pytest.mark.parametrize("isa, threads", [("portable", 1), ("", 3)], ids=["portable", "best"])
def test_every_question_in_every_space(isa, threads):
    env = {"OMP_NUM_THREADS": str(threads), **({"NEARPAIR_ISA": isa} if isa else {})}
    printed = succeed([BUILD / "tests" / "pinned_answers"], env=env).stdout
    assert printed.splitlines() == Path(__file__).with_name("answers.txt").read_text().splitlines()
