"""However a table is saved, it gives its numbers or an error; never other numbers."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slalom_core import InputError
from slalom_core.files import read_table, table_file

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
POINT = st.tuples(*[st.integers(-(10**9), 10**9).map(lambda n: n / 10**5)] * 2)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "트랙 (copy 2).csv"

    def write_and_read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path)

    return write_and_read


def numbers(table):
    return np.column_stack([table.numbers(table.require(name)) for name in "xy"]).tolist()


@seeded
@given(
    points=st.lists(POINT, min_size=1, max_size=6),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", " .", " ,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Café\n\n", "# 1 2, 3\n", "Run 3 of 5 laps\n", "sep=;\n"]),
    between=st.sampled_from(["", "\n", "  \n", "# 1,2,3\n", "// a remark\n"]),
    padding=st.sampled_from(["", "  "]),
    quote=st.sampled_from(["", '"']),
    case=st.sampled_from([str.lower, str.upper]),
)
def test_the_way_of_saving_changes_nothing(
    read, points, marks, encoding, newline, title, between, padding, quote, case
):
    delimiter, decimal = marks
    rows = [[case("name"), case("x"), case("y")]]
    rows += [["é", *(f"{value:.5f}".replace(".", decimal) for value in p)] for p in points]
    body = [delimiter.join(f"{padding}{quote}{c}{quote}{padding}" for c in row) for row in rows]
    text = title + "".join(f"{line}\n{between}" for line in body)
    table = read(text.replace("\n", newline).encode(encoding))
    assert numbers(table) == [list(point) for point in points]
    assert [text.split("\n")[line - 1] for line in table.lines] == body[1:]


@seeded
@given(
    header=st.sampled_from(["", "x,y\n", "A title\nx,y\n"]),
    row=st.integers(0, 3),
    column=st.integers(0, 1),
    cell=st.sampled_from(
        ["", "nan", "inf", "1e999", "n/a", "#REF!", "#N/A", "####", "ca. 3", "1_0"]
    ),
)
def test_a_bad_cell_is_named_by_its_line(read, header, row, column, cell):
    rows = [[f"{n}.5", f"{n}.25"] for n in range(4)]
    rows[row][column] = cell
    text = header + "".join(",".join(cells) + "\n" for cells in rows)

    def read_all():
        table = read(text)
        return table.numbers(0), table.numbers(1)

    with pytest.raises(InputError, match=f"line {header.count(chr(10)) + row + 1}:"):
        read_all()


def test_a_file_cut_within_its_last_row_is_refused(read):
    whole = "x,y\n" + "".join(f"{n / 8:.6f},{100 + n / 4:.6f}\n" for n in range(5))
    for end in range(whole.rindex("\n", 0, -1) + 2, len(whole) - 1):
        with pytest.raises(InputError, match="line 6:"):
            numbers(read(whole[:end]))
    assert numbers(read(whole[:-1]))[-1] == [0.5, 101]


@seeded
@given(st.lists(st.text('ab ,;"\n', max_size=6), min_size=2, max_size=4))
def test_quoted_text_does_not_disturb_the_rows(read, names):
    writer = csv.writer(text := io.StringIO())
    writer.writerows([["x", "name", "y"], *([n, name, 2 * n] for n, name in enumerate(names))])
    assert numbers(read(text.getvalue())) == [[n, 2 * n] for n in range(len(names))]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x;y\n1,234;2,000\n", [[1.234, 2]]),
        ("x,y\n1.234,2.000", [[1.234, 2]]),
        ('x,y\n"1,5","2,250"\n', [[1.5, 2.25]]),
        ("# x y\n# from the logger\n1 \N{MINUS SIGN}2 # start\n", [[1, -2]]),
        ("Exported,Monday\nx,y\n1,2,\n,,\n", [[1, 2]]),
        ("x,y\n1,2\nx,y\n3,4\n", [[1, 2], [3, 4]]),
        ("```csv\nx, y\n1, 2\n```\n", [[1, 2]]),
        ("x,y\n1.25,2.75\n1.25,2.75\n1.25,2.75\n1.25,3", [[1.25, 2.75]] * 3 + [[1.25, 3]]),
    ],
)
def test_reads_what_has_one_meaning(read, text, expected):
    assert numbers(read(text)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x\ty\n1,234\t5\n", "line 2: .*thousands or decimals"),
        ("x;y\n1.234;5,5\n", "line 2: .*thousands or decimals"),
        ("x,y\n1,5,2,5\n", "line 2: has 4 columns where 2"),
        ("a,b,c\n1,2,3\nx,y\n1,2\n3,4\n", "line 2: has 3 columns where the rows below"),
        ("name,x,y\na,1,2\nTotal,1,2\n", "line 3: sums up"),
        ("name,x,y\nstart,1,2\n#2,3,4\n", "line 3: may be a row or a comment"),
        ("x,y\nmm,mm\n1,2\n", "line 2: is a row of units"),
        ("x,y\nlost\n1,2\n", "line 2: is a row with no numbers"),
        ("1,2\nlost\n3,4\n", "line 2: has 1 columns"),
        ('x,y,name\n1,2,"a\n3,4,b\n', "line 2: opens a quote"),
        ("x,y,X\n1,2,3\n", "two columns named 'x'"),
        ("x,y\n", "line 1: ends with no row"),
        (" \n", "is empty"),
        ("<gpx>1,2</gpx>", "is XML"),
        (b"PK\x03\x04", "is a spreadsheet"),
        (b"x,y\n\x01\x02", "line 2: holds binary data"),
        (b"x,y\n1,2\n\0\0\0", "line 3: ends in zero bytes"),
        ("x,y\n1,2\n".encode("utf-16")[:-1], "cut short"),
        pytest.param("1,2\n" * (table_file.MAX_ROWS + 1), "limit of 1,000,000 rows", id="rows"),
        pytest.param("1," * table_file.MAX_LINE_LENGTH, "line 1: is longer than", id="line"),
    ],
)
def test_refuses_the_rest_with_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        numbers(read(content))


def test_the_number_of_cells_is_limited(read, monkeypatch):
    monkeypatch.setattr(table_file, "MAX_CELLS", 10)
    with pytest.raises(InputError, match="limit of 10 cells"):
        read("1 2 3\n" * 4)


@seeded
@given(st.text('01.,;\t |"#e-\nx\ufeff', max_size=40).map(str.encode) | st.binary(max_size=20))
def test_any_bytes_give_an_even_table_or_an_input_error(read, data):
    try:
        table = read(data)
        table.numbers(table.width - 1)
    except InputError:
        return
    assert {len(row) for row in table.rows} == {len(table.header) or table.width}
