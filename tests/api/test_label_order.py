"""The order of the labels of --by, in the dataset, the CSV and the plot."""

import warnings
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from qcns.api.label_order import in_order
from qcns.cli import main
from qcns.datasets.label_dates import moments_of
from tests.studies.chip import chip

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
FILES = Path(__file__).parents[1] / "cases/files"
MOMENTS = [
    datetime(2025, 12, 30, 23, 5),
    datetime(2026, 1, 3, 9, 30),
    datetime(2026, 1, 13, 0, 15),
    datetime(2026, 2, 2, 12, 45),
]


def assert_sorts_in_silence(labels):
    with warnings.catch_warnings(action="error"):
        assert in_order("day", labels[::-1]) == labels
        assert in_order("day", labels[1:] + labels) == labels


def test_dates_sort_as_dates_in_every_output(tmp_path):
    words = [f"{FILES}/by_dates.csv", "sequence=t1", "duration=time", "--by", "day"]
    assert main(["reconstruct", "--measurements", *words, "--out", f"{tmp_path}/s.nc"]) == 0
    found = xarray.load_dataset(tmp_path / "s.nc")
    days = ["03/01/2026", "13/01/2026", "02/02/2026"]
    assert list(found.day) == days
    assert list(pd.read_csv(tmp_path / "s.csv").day) == days
    np.testing.assert_allclose(found.qubit_t1, [1e-4, 2e-4, 3e-4], rtol=0.02)
    trend = qcns.plot(found).axes[-1]
    assert [text.get_text() for text in trend.get_xticklabels()] == ["15 Jan", "01 Feb"]
    drawn = trend.lines[0].get_xdata()
    assert list(drawn) == [datetime(2026, 1, 3), datetime(2026, 1, 13), datetime(2026, 2, 2)]


@pytest.mark.parametrize(
    "clock", ["", " %H:%M", "T%H:%M:%S.%fZ", ", %I:%M:%S %p", "_%H:%M", "T%H%M%S"]
)
@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y_%m_%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d. %m. %Y"),
        *("%d-%m-%Y", "%m-%d-%Y", "%d/%m/%y", "%m/%d/%y", "%d.%m.%y", "%y-%m-%d", "%d %b %Y"),
        *("%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%Y-%b-%d", "%A, %d %B %Y"),
    ],
)
def test_the_usual_forms_of_a_date(form, clock):
    labels = [moment.strftime(form + clock) for moment in MOMENTS]
    assert_sorts_in_silence(labels)
    midnights = [moment.replace(hour=0, minute=0) for moment in MOMENTS]
    assert moments_of(labels) == (MOMENTS if clock else midnights)


@pytest.mark.parametrize(
    "labels",
    [
        ["31.12.2025", "3.1.2026", "13.1.2026"],
        ["12/31/99", "1/3/00"],
        ["Dec 31st, 2025", "2nd January 2026", "2026-01-03", "13/01/2026"],
        ["Sat Jan  3 09:30:00 2026", "Mon Feb  2 09:30:00 2026"],
        ["1/13/2026 12:10 AM", "1/13/2026 9:30 AM", "1/13/2026 12:05 PM", "1/13/2026 1:00 PM"],
        ["2026-10-25T02:30+02:00", "2026-10-25T02:10+01:00"],  # as summer time ends
        ["13-01-2026_09-30-00", "13-01-2026_11-00-00", "02-02-2026_08-00-00"],
        ["run_13.01.2026", "run_02.02.2026"],
        ["q2_13.01.2026", "q2_02.02.2026", "q10_13.01.2026"],
        ["13/01/2026", "02/02/2026", "reference"],
        ["Dec 2025", "January 2026", "Feb 2026"],
        ["12/2025", "01/2026"],
        ["13 Jan", "2 Feb"],
        ["13/01", "02/02"],
        ["January", "February", "March"],
    ],
    ids=lambda labels: labels[0],
)
def test_other_forms_of_a_date(labels):
    assert_sorts_in_silence(labels)


@pytest.mark.parametrize(
    "labels",
    [
        ["-1", "0,5", "2", "1e1"],
        ["q2", "q10"],
        ["1.2.10", "1.10.11", "2.1.10"],
        ["10-20-30", "40-50-60", "70-80-90"],
        ["decoy", "junction", "marker"],
        ["ann", "jan", "tom"],
    ],
    ids=lambda labels: labels[0],
)
def test_other_labels_are_not_taken_for_dates(labels):
    assert_sorts_in_silence(labels)
    assert moments_of(labels) is None


def test_dates_with_one_order_but_two_readings_are_sorted_and_not_placed():
    labels = ["01/03/2025", "02/03/2025", "01/03/2026"]
    assert_sorts_in_silence(labels)
    assert moments_of(labels) is None


@pytest.mark.parametrize(
    "labels",
    [
        ["03/01/2026", "02/02/2026", "01/03/2026"],  # either may be the day
        ["25-01-26", "24-02-26"],  # either may be the year
        ["13/01/2026", "01/14/2026"],  # no reading suits both
        ["30 Dec", "2 Jan"],  # these may be of two years
    ],
    ids=lambda labels: labels[0],
)
def test_dates_in_doubt_keep_their_order_with_a_warning(labels):
    for given in (labels, labels[::-1]):
        with pytest.warns(qcns.InputWarning, match="dates in 'day' is not certain"):
            assert in_order("day", given) == given


def test_dates_in_doubt_keep_the_order_of_the_file_on_the_axis_too():
    days = ["02/02/2026", "03/01/2026", "01/03/2026"]
    table = chip("ba", days).query("sequence == 't1'")
    table = table[(table.qubit != "a") | (table.day != days[0])]
    with pytest.warns(qcns.InputWarning, match="year-month-day"):
        found = qcns.reconstruct(counts=table, by=["qubit", "day"])
    assert list(found.day) == days
    trend = qcns.plot(found).axes[-1]
    assert [text.get_text() for text in trend.get_xticklabels()] == days
    assert [list(bars[0].get_xdata()) for bars in trend.containers] == [[1, 2], [0, 1, 2]]


@pytest.mark.parametrize("day", ["", "1-13-26 "])
def test_the_times_of_one_day_sort_by_the_clock(day):
    assert_sorts_in_silence([day + clock for clock in ("12:05 AM", "10:30 AM", "9:30 PM")])
