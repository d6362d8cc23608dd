import io

import pytest

from flexgrid.base.errors import InputError
from flexgrid.base.files.csv_output import write_rows
from flexgrid.base.files.rows import Rows
from tests.support.topologies import workbook


def test_rows_keep_their_line_numbers():
    rows = Rows.from_text('sep=;\n# it\'s a "comment\n\na;"b\nc";1\n;;\nd; e ;2;\n')
    assert list(rows) == [(4, ["a", "b\nc", "1"]), (7, ["d", "e", "2"])]


def test_our_own_csv_reads_back():
    names = ["=SUM(A1)", "'=1", "-A", "'s-Hertogenbosch", "Washington, DC", 'a"b', "01"]
    file = io.StringIO()
    write_rows(file, [names])
    assert Rows.from_text(file.getvalue()).head[0].cells == names


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a,b,1.050\nb,c,7", [1.05, 7]),
        ("a;b;1.050\nb;c;7,5", [1050, 7.5]),
        ("a;b;1.050\nb;c;7.5", [1.05, 7.5]),
        ("a;b;1,050\nb;c;7,5", [1.05, 7.5]),
        ('a,b,"1,050"\nb,c,7.5', [1050, 7.5]),
        ("a;b;1\u202f050,5\nb;c;1e3", [1050.5, 1000]),
        ("1 2 10,5\n2\t3  7", [10.5, 7]),
    ],
)
def test_the_file_settles_its_decimal_mark(text, values):
    rows = Rows.from_text(text)
    assert [rows.number(row.cell(2)) for row in rows] == values


@pytest.mark.parametrize("text", ["a;b;1.050\nb;c;7", 'a,b,"1,050"', "a;b;1.050\nb;c;7,5\nc;d;7.5"])
def test_an_ambiguous_number_is_refused_with_both_readings(text):
    rows = Rows.from_text(text)
    with pytest.raises(InputError, match=r"could be 1\.05 or 1050"):
        rows.number(rows.head[0].cell(2))


@pytest.mark.parametrize("cell", ["nan", "inf", "1e999", "1_000", "12,34,5", ""])
def test_only_finite_numbers_are_numbers(cell):
    with pytest.raises(InputError, match="give a number"):
        Rows.from_text("a").number(cell)


def test_a_workbook_keeps_text_and_numbers_apart():
    rows = Rows.from_bytes(workbook(Sheet=[[], ["01", 7.0, "=SUM(A1)", 12.345, "7,5"]]), "f")
    (row,) = rows
    assert (row.line, row.cells[:3], rows.number(row.cell(3))) == (2, ["01", "7", "=SUM(A1)"], 12.345)


def test_a_workbook_that_unpacks_beyond_the_limit_is_refused():
    content = workbook(Sheet=[["a" * 30_000]])
    with pytest.raises(InputError, match="unpacks to over the limit"):
        Rows.from_bytes(content, "f", max_bytes=20_000)
