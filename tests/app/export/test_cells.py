import csv

import numpy as np
import pytest

from app.export.output import CsvWriter, cell

FORMULAS = [
    "=1+1",
    "+1",
    "-1",
    "@SUM(A1)",
    "\t1",
    "\r1",
    "  =1",
    "\n=1",
    "\u00a0=1",
    "\u200b=1",
    "＝1",
    " \tx",
]


@pytest.mark.parametrize("text", FORMULAS)
def test_no_cell_or_header_begins_a_formula(tmp_path, text):
    with CsvWriter(tmp_path / "t.csv", [text]) as table:
        table.add([text])
    with table.path.open(encoding="utf-8-sig", newline="") as file:
        for (written,) in csv.reader(file):
            assert written[0] == "'" and written.replace("'", "") == text


def test_nor_does_one_where_excel_splits_at_semicolons(tmp_path):
    with CsvWriter(tmp_path / "t.csv", ["a", "b"]) as table:
        table.add([1, 'x;=1+1;"=2\n@3'])
    with table.path.open(encoding="utf-8-sig", newline="") as file:
        cells = [each for row in csv.reader(file, delimiter=";") for each in row]
    assert len(cells) > 3 and not any(each.startswith(("=", "@")) for each in cells)


def test_numbers_stay_numbers_and_plain_text_stays_as_it_is():
    values = [
        -1.5,
        np.float32(-0.25),
        -3,
        np.int64(-3),
        -1e-5,
        -0.0,
        True,
        None,
        -np.inf,
        np.nan,
        [-1],
        "a-b = c",
    ]
    expected = ["-1.5", "-0.25", "-3", "-3", "-1e-05", "0.0", "true", "", "", "", "[-1]", "a-b = c"]
    assert list(map(cell, values)) == expected


def test_the_file_is_marked_as_utf8_and_never_overwritten(tmp_path):
    with CsvWriter(tmp_path / "t.csv", ["name"]) as table:
        table.add(["Käse"])
        with pytest.raises(ValueError, match="1 columns"):
            table.add([1, 2])
    with pytest.raises(FileExistsError):
        CsvWriter(table.path, ["other"])
    assert table.path.read_bytes() == "\ufeffname\r\nKäse\r\n".encode()
