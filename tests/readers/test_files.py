"""Losses and tables of numbers, however they were saved."""

import csv
import io
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational

from symrisk.errors import InputFileError, LimitError
from symrisk.readers import file_text, grid
from symrisk.readers.claims import read_claims
from symrisk.readers.value_files import NumberTable, read_number_table


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "data.csv"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@settings(max_examples=150)
@given(
    cents=st.lists(st.integers(0, 10**10), min_size=1, max_size=8),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    header=st.sampled_from(["Loss", "SCHADENHÖHE", "amount (EUR)", "gross"]),
    title=st.sampled_from([[], [["Fire losses 2024"], []], [["Report"]]]),
    footer=st.sampled_from([[], [["Total", "1"]], [[], ["Source: our books, 2024"]]]),
    dated=st.booleans(),
)
def test_every_way_of_saving_gives_the_same_losses(
    saved, cents, delimiter, marks, encoding, ending, header, title, footer, dated
):
    spelling = str.maketrans(dict(zip(",.", marks, strict=True)))
    cells = [f"{c // 100:,}.{c % 100:02}".translate(spelling) for c in cents]
    rows = [["Date", header], *(["03.01.2024", cell] for cell in cells)]
    if not dated:
        rows, footer = [row[1:] for row in rows], [row for row in footer if len(row) < 2]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(title + rows + footer)
    losses = read_claims(saved(text.getvalue().encode(encoding))).values
    assert list(losses) == sorted(Fraction(c, 100) for c in cents)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1.5\n2.25\n", {}, "1.5 2.25"),
        ("1,5\n2\n", {}, "1.5 2"),
        ("1,234\n2,345\n", {"decimal": ","}, "1.234 2.345"),
        ("1,234\n2,345\n", {"decimal": "."}, "1234 2345"),
        ("id,loss\n1,234\n2,500\n", {}, "234 500"),
        ("id, loss\n1, 0.5\n2, 7\n", {}, "0.5 7"),
        ("sep=;\nid;loss\n1;€ 2,5\n", {}, "2.5"),
        ('"","x"\n"1",1.5\n"2",2.5\n', {}, "1.5 2.5"),
        ("date   loss\n2020-01-01  1,5\n2020-01-02  2,5\n", {}, "1.5 2.5"),
        ("Year,2024\nDate,Loss\n2020-01-01,1.5\n2020-01-02,2\n", {}, "1.5 2"),
        ("id;loss\n;EUR\n1;5\nid;loss\n# checked\n2;6\n", {}, "5 6"),
        ("name,loss\nTotal Oil,1\nEnde,2\n", {}, "1 2"),
        ("gross,net\n5,4\n", {"column": "NET"}, "4"),
        ("gross,net\n5,4\n", {"column": "1"}, "5"),
        ("id,0,1\n7,5,4\n", {"column": "1"}, "4"),
        (",,2024\nid,date,loss\n1,May,4\n", {}, "4"),
        ("loss\n0.12345678901234567890123\n", {}, "0.12345678901234567890123"),
    ],
)
def test_layouts(saved, text, options, expected):
    assert read_claims(saved(text), **options).values == tuple(map(Rational, expected.split()))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("loss\n1,234\n", r"row 2, column 1 .*1\.234 or 1234.*decimal="),
        ("1,5\n2,25\n", "one number or two cells.*decimal="),
        ("gross,net\n5,4\n", "column=.*1 'gross', 2 'net'"),
        ("claim,paid\n1,50\n2,60\n", "column="),
        ("loss\nabc\n1\n", r"data.csv, row 2, column 1 \('loss'\): 'abc'"),
        ("loss\n1\n\nabc\n2\n", "row 4"),
        ("loss\n1\nabc\n", "row 3"),
        ("NA\n1\n2\n", "row 1"),
        ("name,gross\nab,x\ncd,1\n", "row 2"),
        ("name,gross\nab,\ncd,1\n", "row 2.*empty"),
        ("name,loss\nab,1\nJohn Q Smith Jr,\n", "row 3.*empty"),
        ("id,loss\n1,1,234\n2,500\n", "row 2.*3 cells"),
        ("id,loss\na,1\nSubtotal,1\nb,2\n", "row 3.*total"),
        ("id,loss\n1,5\n2,6\n,11\n", "row 4.*sum of the rows"),
        ('id,loss\n1,"5\n2,6\n3,7\n', "row 2.*quotation mark"),
        ("id;loss\n1;1,5\n2;2,5\n3;0.5\n", "row 4.*decimal mark"),
        ("loss\n-1\n", "negative"),
        ("loss\n", "no rows of numbers"),
        ("", "empty"),
        (b"\xd0\xcf\x11\xe0", "save it as"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_no_row_is_dropped_or_guessed(saved, text, message):
    with pytest.raises(InputFileError, match=message):
        read_claims(saved(text))


def test_frequencies_beside_the_losses_are_not_passed_over(saved):
    path = saved("loss,count\n5,1\n7,3\n")
    with pytest.warns(UserWarning, match="'count' beside the losses"):
        assert read_claims(path) == read_claims(path, column="loss")


def test_bad_paths_and_options(saved, tmp_path):
    for path in (tmp_path / "none.csv", tmp_path, 3):
        with pytest.raises(InputFileError):
            read_claims(path)
    for option in ("column", "decimal", "sheet"):
        with pytest.raises(InputFileError, match=option):
            read_claims(saved("loss\n1\n"), **{option: "0"})


@given(st.text('0123456789,;.\t "\n\n\nxq%-#', max_size=40))
@settings(max_examples=300)
def test_any_text_gives_a_table_or_a_message(saved, text):
    try:
        table = read_number_table(saved(text))
    except InputFileError:
        return
    assert len(table.rows) == len(table.row_numbers)


def test_limits(saved, monkeypatch):
    with pytest.raises(LimitError, match="row 2"):
        read_claims(saved("loss\n1e999999\n"))
    monkeypatch.setattr(grid, "FILE_ROWS", 2)
    with pytest.raises(LimitError, match="rows"):
        read_claims(saved("1\n2\n3\n"))
    monkeypatch.setattr(file_text, "FILE_BYTES", 2)
    with pytest.raises(LimitError, match="bytes"):
        read_claims(saved("123"))


def test_number_table_keeps_digits_and_passes_other_cells_on(saved):
    table = read_number_table(saved("Results\n\nu;psi\n0;1,50E-03\n1.000,0; NaN\n2;\n3;#NUM!\n"))
    rows = [["0", "1.50E-03"], ["1000.0", "NaN"], ["2", ""], ["3", "#NUM!"]]
    assert table == NumberTable(["u", "psi"], rows, [4, 5, 6, 7])
    assert read_number_table(saved("0,1\n5,0\n")) == NumberTable(
        None, [["0", "1"], ["5", "0"]], [1, 2]
    )
    assert read_number_table(saved("# u psi\n0 .50\n")).headers == ["u", "psi"]
