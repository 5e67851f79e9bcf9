import csv
import io

import pytest

from sips_gym.experiments.tables import Table
from sips_gym.scores import SampleMean


def test_csv_has_full_precision_and_a_column_for_each_error():
    rows = [["a", "x", SampleMean(1 / 3, 0.125), -2], ["a", 'y, "z"', 0.5, None]]
    table = Table("t", "", ["group", "label", "P", "n"], rows)
    assert list(csv.reader(io.StringIO(table.csv()))) == [
        ["group", "label", "P", "P SE", "n"],
        ["a", "x", repr(1 / 3), "0.125", "-2"],
        ["a", 'y, "z"', "0.5", "", ""],
    ]


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@A1", "\t=1"])
def test_a_name_is_never_a_formula(name):
    text = Table("t", "", ["group", name], [[name, 1]]).csv()
    assert list(csv.reader(io.StringIO(text))) == [["group", f"'{name}"], [f"'{name}", "1"]]


def test_a_table_prints_as_markdown_with_three_digits():
    table = Table("t", "", ["a", "b"], [["x|y", SampleMean(0.04567, 0.002)], ["z", 1234.5678]], decimals=None)
    assert str(table).splitlines() == [
        "| a    | b            |",
        "| ---- | ------------ |",
        r"| x\|y | 0.0457±.0020 |",
        "| z    | 1235         |",
    ]
