"""Finds the dates in the labels of data sets, with one order of day and month for all labels.

pandas and dateutil decide for each text alone whether its day or its month comes first. They
would read 03/01/2026 as March beside 13/01/2026, and they take many other labels for dates too.
"""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta
from typing import NamedTuple

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NO_YEAR = 1804  # stands in for a missing year; it has a 29 February, and no label can name it
_FIRST_SHORT_YEAR = 69  # two digits mean 1969 to 2068, as in POSIX
# 31/01/26 and 01/02/26 could have the year first, but no lab waits from 2001 to 2031.
_LONGEST_STUDY = timedelta(days=3653)
# Dates with no year that lie further apart than this may well lie on both sides of New Year.
_HALF_A_YEAR = timedelta(days=183)

# The pieces of the forms of a date. The groups y, m and d are the year, the month and the day. The
# groups a, b and c are numbers that could be any of these, until one of `_ORDERS` is chosen.
_YEAR = r"(?P<y>(?:19|20)\d\d)"
_ANY_YEAR = r"(?P<y>(?:19|20)?\d\d)"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th)?"
_MONTH = (
    r"(?<![a-z])(?P<m>jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?"
    r"|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)(?![a-z])"
)
_GAP = r"[-/._, ]"
_MARK = r"(?P<mark>[-/._ ]|\. )"
_SAME_MARK = r"(?P=mark)"
_FORMS = (
    rf"{_YEAR}{_MARK}(?P<m>\d\d?){_SAME_MARK}{_DAY}",  # 2026-01-13
    rf"{_YEAR}(?P<m>\d\d)(?P<d>\d\d)(?=[t_ ])",  # 20260113T0930
    rf"{_YEAR}{_GAP}*{_MONTH}{_GAP}*{_DAY}",  # 2026-Jan-13
    rf"(?P<a>\d\d?){_MARK}(?P<b>\d\d?){_SAME_MARK}{_YEAR}",  # 13.1.2026
    rf"{_DAY}{_GAP}*{_MONTH}{_GAP}*{_ANY_YEAR}",  # 13-Jan-26
    rf"{_MONTH}{_GAP}*{_DAY}{_GAP}+{_ANY_YEAR}",  # January 13th, 2026
    # These forms say less, so they must start the label or be all of it.
    r"^(?P<a>\d\d?)(?P<mark>[-/])(?P<b>\d\d?)(?P=mark)(?P<c>\d\d)",  # 1/13/26
    rf"^(?P<a>\d\d){_MARK}(?P<b>\d\d){_SAME_MARK}(?P<c>\d\d)",  # 13.01.26, but no version 1.2.10
    rf"^{_MONTH}{_GAP}*{_YEAR}$",  # January 2026
    rf"^{_YEAR}{_GAP}*{_MONTH}$",  # 2026-Jan
    rf"^(?P<m>\d\d?)[-/]{_YEAR}$",  # 01/2026
    rf"^{_DAY}{_GAP}*{_MONTH}$",  # 13 Jan
    rf"^{_MONTH}(?:{_GAP}*{_DAY})?$",  # Jan 13, or January
    r"^(?P<a>\d\d)/(?P<b>\d\d)$",  # 13/01
)
_DATES = [re.compile(rf"(?<!\d){form}(?!\d)", re.ASCII) for form in _FORMS]
_ORDERS = ("dmy", "mdy", "ymd")  # what the groups a, b and c may stand for

_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?[.,_ ]+")
_ZONE = r"(?: ?(?:z|utc|gmt))?(?: ?(?P<zone>[+-]\d\d(?::?\d\d)?))?"
_CLOCK = re.compile(  # 09:30, or 9:30:15 pm
    rf"(?:(?<=\d)t|(?<![\d:]))(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?)"
    rf"(?: ?(?P<half>[ap])\.?m\.?)?{_ZONE}"
)
# The end of 20260113T0930
_BARE_CLOCK = re.compile(rf"(?<=\d)t(?P<hour>\d\d)(?P<rest>(?:\d\d){{0,2}})(?P<half>){_ZONE}$")


class Dated(NamedTuple):
    """The date and time in a label, with the text before and after them."""

    before: str
    moment: datetime
    after: str


Reading = dict[str, Dated]  # one way to read a column's dates, as the date of each label


def readings_of(labels: Sequence[str]) -> list[Reading] | None:
    """List the possible ways to read a column's `labels` as dates, such as day or month first.

    Each way, or reading, is a dict of each label's date. It leaves out a label with no date, such
    as "reference". The result is None unless most labels hold a date. The list is empty if no one
    order of day, month and year fits all the dates, or if the dates have no years and cannot be
    sorted without them.
    """
    candidates = [_reading(labels, order) for order in _ORDERS]
    dated_labels = {label for reading in candidates for label in reading}
    if len(dated_labels) <= len(labels) / 2:
        return None
    complete = [reading for reading in candidates if len(reading) == len(dated_labels)]
    if any(_lacks_a_year(reading) for reading in complete):
        is_order_clear = all(_span(reading) <= _HALF_A_YEAR for reading in complete)
        return complete if is_order_clear else []
    likely = [reading for reading in complete if _span(reading) <= _LONGEST_STUDY]
    return likely or complete


def moments_of(labels: Sequence[str]) -> list[datetime] | None:
    """The date and time of each label, or None unless every label is just an unambiguous date."""
    readings = readings_of(labels)
    if not readings:
        return None
    first = readings[0]
    is_ambiguous = any(reading != first for reading in readings)
    has_undated_label = len(first) < len(labels)
    has_other_text = any(dated.before or dated.after for dated in first.values())
    if is_ambiguous or has_undated_label or has_other_text or _lacks_a_year(first):
        return None
    return [first[label].moment for label in labels]


def _span(reading: Reading) -> timedelta:
    """The time from the earliest to the latest date in `reading`, a dict of each label's date."""
    moments = [dated.moment for dated in reading.values()]
    return max(moments) - min(moments)


def _lacks_a_year(reading: Reading) -> bool:
    """Whether any date in `reading`, a dict of each label's date, was written without its year."""
    return any(dated.moment.year == _NO_YEAR for dated in reading.values())


def _reading(labels: Sequence[str], order: str) -> Reading:
    """The date of each label that has one, if its numbers come in an `order` such as "dmy"."""
    reading = {}
    for label in labels:
        dated = _dated(label, order)
        if dated is not None:
            reading[label] = dated
    return reading


def _dated(label: str, order: str) -> Dated | None:
    """The date in a label, or None. Ambiguous numbers are read in an `order` such as "dmy"."""
    text = _WEEKDAY.sub("", label.lower())
    clock = _CLOCK.search(text) or _BARE_CLOCK.search(text)
    if clock:
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    text = " ".join(text.split()).strip(",_ ")
    if clock and not text:
        text = "jan"  # a time alone is taken on one day, which has no year
    searches = [form.search(text) for form in _DATES]
    matches = [match for match in searches if match]
    if not matches:
        return None
    date = min(matches, key=lambda match: match.start())
    try:
        moment = _midnight(date.groupdict(), order)
        if clock:
            moment = _at_clock(moment, clock.groupdict())
    except ValueError:
        return None
    return Dated(text[: date.start()], moment, text[date.end() :])


def _midnight(fields: dict[str, str], order: str) -> datetime:
    """Midnight at the start of the day that a label names. An impossible date is a ValueError.

    `fields` are the groups of a regular expression's match. The groups a, b and c are numbers that
    could each be the day, the month or the year, and an `order` such as "dmy" says which is which.
    """
    if "a" in fields:
        if "c" not in fields and order == "ymd":
            raise ValueError(
                "a date of two short numbers, such as 13/01, cannot start with the year. Read it "
                "with the day or the month first."
            )
        numbers = [fields[name] for name in "abc" if name in fields]
        fields = fields | dict(zip(order, numbers, strict=False))
    year = int(fields.get("y", _NO_YEAR))
    if year < 100:
        year += 1900 if year >= _FIRST_SHORT_YEAR else 2000
    month_text = fields["m"]
    month = int(month_text) if month_text.isdecimal() else _MONTHS.index(month_text[:3]) + 1
    day = int(fields.get("d") or 1)
    return datetime(year, month, day)


def _at_clock(day: datetime, fields: dict[str, str]) -> datetime:
    """A `day` at the time of day in `fields`, which are the groups of a match of `_CLOCK`.

    A time with a zone is converted to UTC.
    """
    hour = int(fields["hour"])
    if fields["half"] == "a":
        hour = hour % 12
    elif fields["half"] == "p":
        hour = hour % 12 + 12
    clock = time.fromisoformat(f"{hour:02}{fields['rest']}{fields['zone'] or 'Z'}")
    return datetime.combine(day, clock).astimezone(UTC).replace(tzinfo=None)
