"""What the input side hands to the commands, as print_rows shows it."""
from pathlib import Path

import numpy as np

from helpers import BUILD, execute, records, succeed


def command(inputs, selector):
    return [BUILD / "tests" / "print_rows", *(f"{k}={v}" for k, v in selector.items()), *inputs]


def put(content, name="input"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def table(*inputs, **selector):
    """The id and then the values of each row."""
    lines = succeed(command(inputs, selector)).stdout.splitlines()
    return np.array([line.split() for line in lines], float)


def rows(*inputs, **selector):
    return table(*inputs, **selector)[:, 1:]


def names(wanted, *inputs, **selector):
    return succeed(command(inputs, {"names": ",".join(map(str, wanted)), **selector})).stdout.split(
        "\n"
    )[:-1]


def notes(*inputs, **selector):
    return succeed(command(inputs, selector)).stderr


def complaint(*inputs, **selector):
    done = execute(command(inputs, selector))
    assert done.returncode == 2, done.stdout[-1000:] + done.stderr
    return done.stderr


def classes(labels):
    """Numbers the labels in the order in which they first come."""
    seen = {}
    return [seen.setdefault(label, len(seen)) for label in labels]


def edges(*words):
    """The box that `info` shows, as a matrix of row vectors, or None."""
    found = records("info", *words)[0]
    if found["cell"]:
        return np.reshape(found["cell"], (found["dim"], -1))
    return found["box"] and np.diag(found["box"])
