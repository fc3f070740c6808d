"""Tables as people and spreadsheets save them, and the other text formats."""
import gzip
from pathlib import Path

import numpy as np
import pytest

from helpers import (
    NEARPAIR,
    answers,
    assert_reads,
    closest,
    cloud,
    execute,
    find,
    nearpair,
    parse,
    records,
    refusal,
    save,
    triple,
)

POINTS = (cloud(40) * 3000 - 1000).round(4)


def table(separator=",", header="x,y,z", spell=repr, end="\n", points=POINTS):
    lines = [separator.join(spell(value) for value in point) for point in points.tolist()]
    return end.join([header.replace(",", separator)] * bool(header) + lines) + end


def write(content, name="input"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def with_comma(value):
    return repr(value).replace(".", ",")


VARIANTS = {
    "plain": table(),
    "no header": table(header=""),
    "no last newline": table().rstrip(),
    "tabs": table("\t"),
    "bars": table("|"),
    "spaces": table("   ", end=" \n "),
    "padded": table(" , "),
    "crlf": table(end="\r\n"),
    "cr": table(end="\r"),
    "bom": "\ufeff" + table(header=""),
    "utf-16": table().encode("utf-16"),
    "utf-16be": table().encode("utf-16-be"),
    "utf-32": table().encode("utf-32"),
    "latin-1": table(header="é,ü,ß").encode("latin-1"),
    "gzip": gzip.compress(table().encode("utf-16")),
    "decimal comma": table(";", spell=with_comma),
    "decimal comma and tabs": table("\t", "", with_comma),
    "decimal comma and spaces": table(" ", "", with_comma),
    "quoted": table(header='"x","y","z"', spell=lambda value: f'"{value}"'),
    "quoted commas": table(spell=lambda value: f'"{with_comma(value)}"'),
    "thousands": table(spell=lambda value: f'"{value:,}"'),
    "thousands by points": table(";", spell=lambda value: f"{value:,}".translate({44: 46, 46: 44})),
    "fortran": table(" ", "", lambda value: f"{value:+.9E}".replace("E", "D")),
    "wide minus": table(spell=lambda value: repr(value).replace("-", "\u2212")),
    "titles": "Survey of 2024, part 3\nby the lab,,\n\n" + table(header="x,y,z\nm,m,m"),
    "sep line": "sep=;\n" + table(";"),
    "comments": "# x y z\n" + table(" ", "", end="\n% so\n"),
    "blank rows": table(end="\n,,\n\n"),
    "axes in another order": table(header="z,y,x", points=POINTS[:, ::-1]),
    "extended xyz": "40\nProperties=species:S:1:id:I:1:pos:R:3\nC 7 "
    + table(" ", "", end="\nC 7 ")[:-4],
    "trailing separator": table(end=",\n"),
    "text column": table(header="x,y,z,note", end=',"two\nlines, ""quoted"""\n').replace(
        'note,"two\nlines, ""quoted"""', "note"
    ),
    "pandas index": ",0,1,2\n"
    + "".join(f"{i},{line}\n" for i, line in enumerate(table(header="").split())),
    "r row names": '"a" "b" "c"\n'
    + "".join(f'"{i + 1}" {line}\n' for i, line in enumerate(table(" ", "").splitlines())),
    "pbbs": "pbbs_sequencePoint3d " + table("\r\n", "", end="\t"),
    "xyz": "40\n1 2 3\nC " + table(" ", "", end=" 0.5\nC ")[:-2],
    "tsplib": "NAME : a\nDIMENSION: 40\nEDGE_WEIGHT_TYPE : EUC_3D\nNODE_COORD_SECTION\n"
    + "".join(f" {i + 1} {line} \n" for i, line in enumerate(table(" ", "").splitlines()))
    + "EOF\n",
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_same_points_however_they_are_saved(variant):
    assert_reads(POINTS, write(VARIANTS[variant]))


def test_numbers_are_rounded_correctly():
    random = np.random.default_rng(1)
    values = random.normal(size=30000) * 10.0 ** random.integers(-30, 30, 30000)
    words = [f"{value:.{digits}e}" for value, digits in zip(values, random.integers(0, 25, 30000))]
    words += [
        "9007199254740993",
        "0.000000000000000000000000000000001",
        "1.",
        "-.5",
        "1.5-100",
        "007",
    ]
    expected = [float(word.replace("5-100", "5e-100")) for word in words]
    assert_reads(np.c_[expected], write("\n".join(words)), env={"LC_ALL": "de_DE.UTF-8"})


def test_a_long_file_through_a_pipe_on_several_threads():
    points = cloud(90000)
    assert_reads(points, "-", "--threads", "3", input=table(points=points))
    assert "standard input, line 90002" in refusal(
        "find", "-", input=table(points=points) + "1,2,oops\n"
    )


@pytest.mark.parametrize("suffix", ["csv", "pbbs"])
@pytest.mark.parametrize("dim", [1, 3, 5])
def test_what_convert_writes_reads_back_exactly(suffix, dim):
    points = cloud(100, dim) * 1e-7
    nearpair("convert", save(points=points), "-o", "out." + suffix)
    assert_reads(points, "out." + suffix)


@pytest.mark.parametrize("missing", ["", "?", "NA", "nan", "-inf", "#N/A"])
def test_missing_values_keep_their_row_numbers(missing):
    path = write(f"x,y\n{missing},1.5\n0.5,0.5\n7.5,{missing}\n9.5,9.5\n0.5,1.5\n")
    assert "input, line 2" in refusal("find", path) and "--skip-invalid" in refusal("run", path)
    assert find(path, "--skip-invalid") == (1, 1, 4)
    assert "left out 2 rows" in nearpair("find", path, "--skip-invalid").stderr


def test_a_column_of_ids_is_not_taken_for_a_coordinate():
    rows = "".join(
        f"{2**64 - 1 - 7 * i},{line}\n" for i, line in enumerate(table(header="").split())
    )
    counted = "".join(f"{i + 1},{line}\n" for i, line in enumerate(table(header="").split()))
    assert "--ids 0" in refusal("find", write(counted))
    assert find("input", "--ids", "0") == closest(POINTS, np.arange(1, 41))
    assert_reads(POINTS, write("ID,a,b,c\n" + rows))
    assert find("input", "--ids", "id") == closest(
        POINTS, np.uint64([2**64 - 1 - 7 * i for i in range(40)])
    )


@pytest.mark.parametrize(
    "content, problem, cure, expected",
    [
        (
            "1,234\t2,345\n3,456\t5,678\n",
            "may be a decimal mark",
            "--decimal point",
            [[1234, 2345], [3456, 5678]],
        ),
        ("0,1\n" + "0.5,0.25\n" * 4, "--header yes", "--header yes", [[0.5, 0.25]] * 4),
        ("2\n0.5 1.5\n2.5 3.5\n", "--skip-lines 1", "--skip-lines 1", [[0.5, 1.5], [2.5, 3.5]]),
        (
            "1.5,2.5\n3.5,4.5\n5.5",
            "line 3 has 1 of the 2",
            "--skip-invalid",
            [[1.5, 2.5], [3.5, 4.5]],
        ),
        ("1.5,x\n3.5,4.5\n5.5,6.5\n", "line 1, column 1", "--columns 0", [[1.5], [3.5], [5.5]]),
    ],
)
def test_doubt_is_refused_with_an_option_that_settles_it(content, problem, cure, expected):
    assert problem in refusal("find", write(content))
    assert_reads(expected, "input", *cure.split())


@pytest.mark.parametrize(
    "content, problem",
    [
        ("", "is empty"),
        ("only\nwords\n", "no rows of numbers"),
        (b"\1\0\0\0\0\2" * 9, "is binary"),
        (table() + "1,2,3,4\n", "line 42, column 3"),
        (table() + "1e-400,1,1\n", "rescale"),
        (table() + "#DIV/0!,1,1\n", "#DIV/0!"),
        ("#NAME? 1.5\n2.5 3.5\n1.5 0.5\n", "#NAME?"),
        (gzip.compress(table().encode())[:-9], "cut short"),
        (table().encode("utf-16")[:-1], "Unicode"),
        (b"PK\3\4", "zip archive"),
        (b"CDF\1", "nccopy"),
        ("pbbs_sequencePoint2d 1 2 3", "1 of the 2"),
        ("99999999999999\n\nC 1 2 3\n", "--limit"),
        ("9\n\nC 1 2 3\n", "8 short"),
        ("1\n\nC 1 2 3\nC 1 2 4\n", "line 4 is one point more"),
        ("DIMENSION: 1\nNODE_COORD_SECTION\n1 2 3\n2 2 4\nEOF\n", "line 4 is one point more"),
        ("x,y,z\nerr,err,1.5\n" + table(header=""), "line 2, column 0"),
        ("x,y\nNA,\n1.5,2\n3.5,2\n", "line 2"),
        ("DIMENSION: 3\nNODE_COORD_SECTION\n1 2 3\nEOF\n", "2 short"),
    ],
    ids=range(19),
)
def test_bad_text(content, problem):
    assert problem in refusal("find", write(content))


def test_a_row_of_empty_cells_is_never_dropped_in_silence():
    path = write("x,y\n0.5,0.5\n,\n7.5,7.5\n7.5,8.5\n")
    assert "line 3 has only empty cells" in nearpair("find", path).stderr
    assert triple(records("find", path, "--skip-invalid")[0]) == (1.0, 2, 3)


def test_the_batches_before_a_bad_line_are_reported():
    done = execute(
        [NEARPAIR, "run", write(table() + "oops,1,1\n"), "--batch", 10, "--format", "json"]
    )
    assert done.returncode == 2 and [line["points"] for line in parse(done.stdout)][:3] == [
        10,
        20,
        30,
    ]


def test_inputs_with_different_boxes_have_no_header_box():
    for side in 10, 100:
        write(f'2\nLattice="{side} 0 0 0 9 0 0 0 9"\nC 1 2 3\nC {side} 2 4\n' * 2, str(side))
    assert "different boxes" in refusal("find", "10", "100", "--periodic", "header")
    assert "several frames" in nearpair("find", "10", "10", "--periodic", "header").stderr


def test_inputs_whose_columns_are_in_another_order_are_not_joined_by_place():
    paths = write("lat,lon\n0,0\n9,1\n", "a"), write("lon,lat\n1,9.5\n50,50\n", "b")
    assert "another place" in refusal("find", *paths)
    assert triple(records("find", *paths, "--columns", "lat,lon")[0]) == (0.5, 1, 2)


def test_the_gas_sensor_layout():
    readings = (cloud(50, 16) * 5000 - 50).round(2)
    header = "Time (seconds), CO conc (ppm), Ethylene conc (ppm), sensor readings (16 channels) \n"
    rows = [
        f"{i / 100:<7.2f} 0.00    0.00    " + "  ".join(f"{value:<7.2f}" for value in row)
        for i, row in enumerate(readings)
    ]
    assert_reads(readings, write(header + " \r\n".join(rows)), "--columns", "3-18")


def test_xyz_frames_with_a_lattice():
    frames = [cloud(40, seed=seed) * 9 for seed in range(3)]
    write(
        "".join(
            '40\nLattice="2 0 0 0 3 0 0 0 4" pbc="T T F"\nO '
            + table(" ", "", end="\nO ", points=frame)[:-2]
            for frame in frames
        )
    )
    lines = answers(records("run", "input", "--workload", "frames", "--periodic", "header"))
    assert [triple(line) for line in lines] == [closest(frame, box=[2, 3, 0]) for frame in frames]
    assert_reads(frames[2], "input", "--frame", "2")
    assert records("info", "input")[0]["frames"] == 3


def test_lines_that_are_longer_than_what_is_read_at_once():
    long = "word " * 3_000_000
    start = "x,y,name\n" + "1.5,2,a\n" * 50_000
    Path("input").write_text(f'{long}\n{start}3.5,4,"{long}"\n5.5,6,b\n')
    expected = [[1.5, 2]] * 50_000 + [[3.5, 4], [5.5, 6]]
    assert_reads(expected, "input", "--columns", "x,y", "--skip-lines", 1)
    Path("input").write_text(f'{start}3.5,4,"{long * 10}')
    assert "line 50002 does not end" in refusal("find", "input", "--columns", "x,y")


def test_a_first_row_with_other_cells_than_the_rest_is_never_dropped():
    Path("input").write_text("x,y,name,note\n0.5,0.5,A\n0.6,0.5,B,hi\n3.7,0.5,C,ho\n")
    assert_reads([[0.5, 0.5], [0.6, 0.5], [3.7, 0.5]], "input")
    Path("input").write_text("0.5 0.5 New York\n0.6 0.5 Paris\n3.7 0.5 Rome\n5.7 0.5 Oslo\n")
    assert "line 1" in refusal("find", "input")
    Path("input").write_text("lat,lon,name\n38.9,-77.0,Washington, DC\n38.91,-77.01,B\n1.5,2.3,C\n")
    assert "line 2" in refusal("find", "input", "--metric", "earth")
