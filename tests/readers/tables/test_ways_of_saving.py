"""Tables with any separator, encoding or way to write numbers, and their bad rows."""

import math
import re

import numpy as np
import openpyxl
import pytest

from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError
from qcns.readers.sheets.counts import probabilities, read_counts
from tests.readers.user_files import RATES, noise_in

COUNTS = "probe,axis,probability,stderr\n1,x,0.99,0.001\n1,y,0.875,0.01\n2,z,0.5,0.02\n"
NOISE = "frequency,psd\n0.125,4e-11\n0.5,2.5e-11\n1.5,1e-11\n"


def as_xlsx(text, path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("data")
    for line in ["A title", "", *text.splitlines()]:
        sheet.append([float(cell) if cell[:1].isdigit() else cell for cell in line.split(",")])
    book.save(path)
    return path.read_bytes()


def by_line(change):
    return lambda text, _: "\n".join(map(change, text.splitlines())).encode()


WAYS_TO_SAVE = {
    "decimal commas": by_line(lambda line: line.replace(",", ";").replace(".", ",")),
    "quoted decimal commas": by_line(
        lambda line: ",".join(f'"{c.replace(".", ",")}"' for c in line.split(","))
    ),
    "tabs": by_line(lambda line: line.replace(",", "\t")),
    "spaces": by_line(lambda line: line.replace(",", "   ")),
    "capitals": by_line(str.upper),
    "columns reversed": by_line(lambda line: ",".join(line.split(",")[::-1])),
    "blank rows and cells": by_line(lambda line: f"{line},,\n\n,,,"),
    "byte-order mark": lambda text, _: text.encode("utf-8-sig"),
    "utf-16": lambda text, _: text.encode("utf-16"),
    "utf-16 unmarked": lambda text, _: text.encode("utf-16-be"),
    "cr": lambda text, _: text.replace("\n", "\r").encode(),
    "crlf": lambda text, _: text.replace("\n", "\r\n").encode(),
    "title": lambda text, _: f"Noise at 20 °C, run 7\n\n{text}".encode("cp1252"),
    "numpy header": lambda text, _: f"# {text}".encode(),
    "xlsx": as_xlsx,
    "a row of units": lambda text, _: text.replace(
        "\n", "\n" + ("MHz,1/Hz" if "psd" in text else "-,-,[1],[1]") + "\n", 1
    ).encode(),
}


def survival_in(path):
    table = Waveforms(
        probe=np.array([1, 2]),
        time=np.arange(4.0),
        rabi_rate=RATES,
        modulation_frequency=np.ones(2),
    )
    found = probabilities(read_counts(path, {}), table)
    return found.survival[..., 0], found.stderr[..., 0]


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
@pytest.mark.parametrize(("text", "read"), [(COUNTS, survival_in), (NOISE, noise_in)])
def test_any_way_of_saving_gives_the_same_numbers(file, tmp_path, text, read, way):
    saved = WAYS_TO_SAVE[way](text, tmp_path / "book.xlsx")
    np.testing.assert_equal(read(file(saved)), read(file(text)))


def test_repeated_rows_are_pooled(file):
    header = "probe,axis,shots,survived\n"
    split = survival_in(file(f"{header}1,y,100,90\n{header}1,y,300,250\n"))
    np.testing.assert_allclose(split, survival_in(file(f"{header}1,y,400,340\n")))
    survival, stderr = survival_in(
        file("probe,axis,probability,stderr\n1,y,0.8,0.01\n1,y,0.9,0.02\n")
    )
    assert (survival[0, 1], stderr[0, 1]) == pytest.approx((0.82, 0.02 / math.sqrt(5)))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,y,100,101", "101 survived out of 100"),
        ("1,y,,90", "'shots' is empty"),
        ("1,y,100,-1", "'survived' is -1"),
        ("1,y,0,0", "'shots' is 0"),
        ("1,y,100,9.5", "whole number"),
        ("1,y,100,nan", "finite number"),
        ("#REF!,y,100,90", "'probe' is '#REF!'"),
        ("1,w,100,90", "axis 'w' is unknown"),
        ("3,y,100,90", "probe 3 is unknown"),
        ("1,y,10,000,9", "more cells than the header"),
    ],
)
def test_a_bad_row_is_named(file, row, message):
    with pytest.raises(InputError, match=r"data\.csv, row 4: .*" + re.escape(message)):
        survival_in(file(f"probe,axis,shots,survived\n1,z,100,90\n\n{row}\n"))


@pytest.mark.parametrize("shots", ['"10,000"', "10.000", "10 000", "10'000", '"10,000.00"', "1e4"])
def test_thousands_are_read_where_a_column_is_whole(file, shots):
    assert survival_in(file(f"probe,axis,shots,survived\n1,y,{shots},900\n"))[0][0, 1] == 0.09


def test_thousands_are_refused_where_they_may_be_decimals(file):
    with pytest.raises(InputError, match=r"row 2: .* ambiguous"):
        noise_in(file("frequency;psd\n1,000;2e-11\n2,000;1e-11\n"))


def test_a_probability_over_one_is_refused(file):
    with pytest.raises(InputError, match=r"row 3: the probability 87\.5 is outside"):
        survival_in(file(COUNTS.replace("0.875", "87.5")))
