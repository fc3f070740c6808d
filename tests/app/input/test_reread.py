"""Reading the inputs again: what points are called, and the lines of the kept ones."""
import gzip

import numpy as np
import pytest

from helpers import cloud, execute, save
from reading import command, complaint, names, put

PLACES = 'code,x,name,y\n17,0.5,"Ames, Iowa",1.5\n# gap\n5,NA,Bath,2.5\n9,2.5,Köln,3.5\n'


def kept(flags, *inputs, stdin=None, **selector):
    done = execute(command(inputs, {"keep": flags, **selector}), text=False, input=stdin)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_rows_are_called_by_their_name_column():
    put(PLACES)
    assert names([2, 0, 2, 7], "input", skip_invalid=1) == ["Köln", "Ames, Iowa", "Köln", ""]
    assert names([9, 17], "input", ids="code", skip_invalid=1) == ["Köln", "Ames, Iowa"]
    assert names([1, 4], save(points=cloud(2, 2)), "input", skip_invalid=1) == ["", "Köln"]


def test_names_far_into_a_file_and_in_a_later_frame():
    put("".join(f"p{row} {row}.5 0.5\n" for row in range(90000)))
    assert names([89999, 3], "input") == ["p89999", "p3"]
    put("2\n\nH 0 0 0\nO 1 1 1\n2\n\nC 0 0 0\nN 1 1 1\n")
    assert names([1], "input", frame=1) == ["N"]


@pytest.mark.parametrize("kind", ["S5", "U5"])
def test_names_in_records(kind):
    array = np.rec.fromarrays([np.array(["Vega", "Deneb"], kind), *cloud(2, 2)], names="name,x,y")
    np.save("stars.npy", array)
    assert names([1, 0], "stars.npy") == ["Deneb", "Vega"]


def test_a_name_cannot_drive_the_terminal():
    put(b'name,x,y\n"a\x1b[2J\x7f\xc2\x9b\x9b\nb",0.5,1.5\nc,1.5,2.5\nd,2.5,1.5\n')
    assert names([0], "input") == ["a?[2J???? b"]


def test_no_names_without_a_column_or_from_a_pipe():
    assert names([0, 1], put("x,y\n0.5,1.5\n2.5,3.5\n")) == ["", ""]
    assert execute(command(["-"], {"names": 0}), input=PLACES).stdout == "\n"
    assert names([0], "absent") == [""]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "latin-1"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_kept_lines_are_unchanged(encoding, end):
    lines = ["sep=;", "# é", "name;x;y", " a ;1,50; 2,0 ", '"b;";2,5;3,5', "ü;3,5e0;4,5", "d;5,5;6"]
    put(end.join(lines).encode(encoding))
    assert kept("1011", "input") == end.join(lines[:4] + lines[5:]).encode(encoding)


def test_kept_lines_go_by_point_and_keep_their_brackets():
    lines = PLACES.encode().splitlines(True)
    assert kept("01", put(PLACES), skip_invalid=1) == lines[0] + lines[4]
    assert kept("101", put("(1.5, 2.5),\n(2.5, 3),\n(4, 5.5),\n")) == b"(1.5, 2.5),\n(4, 5.5),\n"


def test_joined_tables_have_one_header():
    put("x,y\n0.5,1.5\n2.5,3.5", "a")
    put(gzip.compress(b"x,y\n4.5,5.5\n6.5,7.5\n"), "b")
    assert kept("0110", "a", "b") == b"x,y\n2.5,3.5\n4.5,5.5\n"
    put("y,x\n4.5,5.5\n6.5,7.5\n", "b")
    assert "b has other columns" in complaint("a", "b", keep="1111")


@pytest.mark.parametrize("path", ["-", "/dev/stdin"])
def test_lines_are_kept_from_a_pipe(path):
    assert kept("01", path, stdin=b"x y\n0.5 1.5\n2.5 3.5\n") == b"x y\n2.5 3.5\n"


def test_a_copy_of_standard_input_goes_by_that_name():
    done = execute(command(["-"], {"keep": 1}), input="")
    assert done.returncode == 2 and done.stderr == "standard input is empty\n"


def test_other_formats_have_no_lines_to_keep():
    table = put("x,y,z\n0.5,1.5,2.5\n", "table")
    for other in save(points=cloud(2)), put("1\n\nH 0 0 0\n"):
        done = execute(command([table, other], {"keep": "111"}))
        assert (done.returncode, done.stdout) == (0, "") and "no text table" in done.stderr
