"""The dates in the labels of data sets, which are read in one way for a whole column.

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

# The pieces of the forms. The groups a, b and c are numbers whose roles are still open.
_YEAR = r"(?P<y>(?:19|20)\d\d)"
_ANY_YEAR = r"(?P<y>(?:19|20)?\d\d)"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th)?"
_NAME = (
    r"(?<![a-z])(?P<m>jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?"
    r"|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)(?![a-z])"
)
_GAP = r"[-/._, ]"
_MARK = r"(?P<mark>[-/._ ]|\. )"
_SAME_MARK = r"(?P=mark)"
_FORMS = (
    rf"{_YEAR}{_MARK}(?P<m>\d\d?){_SAME_MARK}{_DAY}",  # 2026-01-13
    rf"{_YEAR}(?P<m>\d\d)(?P<d>\d\d)(?=[t_ ])",  # 20260113T0930
    rf"{_YEAR}{_GAP}*{_NAME}{_GAP}*{_DAY}",  # 2026-Jan-13
    rf"(?P<a>\d\d?){_MARK}(?P<b>\d\d?){_SAME_MARK}{_YEAR}",  # 13.1.2026
    rf"{_DAY}{_GAP}*{_NAME}{_GAP}*{_ANY_YEAR}",  # 13-Jan-26
    rf"{_NAME}{_GAP}*{_DAY}{_GAP}+{_ANY_YEAR}",  # January 13th, 2026
    # These forms say less, so they must start the label or be all of it.
    r"^(?P<a>\d\d?)(?P<mark>[-/])(?P<b>\d\d?)(?P=mark)(?P<c>\d\d)",  # 1/13/26
    rf"^(?P<a>\d\d){_MARK}(?P<b>\d\d){_SAME_MARK}(?P<c>\d\d)",  # 13.01.26, but no version 1.2.10
    rf"^{_NAME}{_GAP}*{_YEAR}$",  # January 2026
    rf"^{_YEAR}{_GAP}*{_NAME}$",  # 2026-Jan
    rf"^(?P<m>\d\d?)[-/]{_YEAR}$",  # 01/2026
    rf"^{_DAY}{_GAP}*{_NAME}$",  # 13 Jan
    rf"^{_NAME}(?:{_GAP}*{_DAY})?$",  # Jan 13, or January
    r"^(?P<a>\d\d)/(?P<b>\d\d)$",  # 13/01
)
_DATES = [re.compile(rf"(?<!\d){form}(?!\d)", re.ASCII) for form in _FORMS]
_ROLES = ("dmy", "mdy", "ymd")  # that a, b and c may have

_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?[.,_ ]+")
_ZONE = r"(?: ?(?:z|utc|gmt))?(?: ?(?P<zone>[+-]\d\d(?::?\d\d)?))?"
_CLOCK = re.compile(
    rf"(?:(?<=\d)t|(?<![\d:]))(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?)"
    rf"(?: ?(?P<half>[ap])\.?m\.?)?{_ZONE}"
)
_BARE_CLOCK = re.compile(rf"(?<=\d)t(?P<hour>\d\d)(?P<rest>(?:\d\d){{0,2}})(?P<half>){_ZONE}$")


class Dated(NamedTuple):
    """The date and time in a label, with the text before and after them."""

    before: str
    moment: datetime
    after: str


Reading = dict[str, Dated]  # by the label


def readings_of(labels: Sequence[str]) -> list[Reading] | None:
    """Each way to read the dates of a column, or None if most of its labels hold no date.

    A label with no date, such as "reference", is in no reading. The list is empty if the dates
    contradict each other, or if they have no years and their order depends on those.
    """
    every = [_reading(labels, roles) for roles in _ROLES]
    dated = {label for reading in every for label in reading}
    if len(dated) <= len(labels) / 2:
        return None
    whole = [reading for reading in every if len(reading) == len(dated)]
    if any(_lacks_a_year(reading) for reading in whole):
        is_clear = all(_span(reading) <= _HALF_A_YEAR for reading in whole)
        return whole if is_clear else []
    likely = [reading for reading in whole if _span(reading) <= _LONGEST_STUDY]
    return likely or whole


def moments_of(labels: Sequence[str]) -> list[datetime] | None:
    """The date and time of each label, if each is a whole date and none is in doubt."""
    readings = readings_of(labels)
    if not readings:
        return None
    first = readings[0]
    if any(reading != first for reading in readings) or _lacks_a_year(first):
        return None
    if len(first) < len(labels) or any(x.before or x.after for x in first.values()):
        return None
    return [first[label].moment for label in labels]


def _span(reading: Reading) -> timedelta:
    moments = [dated.moment for dated in reading.values()]
    return max(moments) - min(moments)


def _lacks_a_year(reading: Reading) -> bool:
    return any(dated.moment.year == _NO_YEAR for dated in reading.values())


def _reading(labels: Sequence[str], roles: str) -> Reading:
    return {label: dated for label in labels if (dated := _dated(label, roles))}


def _dated(label: str, roles: str) -> Dated | None:
    """The date in a label, if it has one when its open numbers take these `roles`."""
    text = _WEEKDAY.sub("", label.lower())
    clock = _CLOCK.search(text) or _BARE_CLOCK.search(text)
    if clock:
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    text = " ".join(text.split()).strip(",_ ")
    if clock and not text:
        text = "jan"  # a time alone is taken on one day, which has no year
    matches = [match for form in _DATES if (match := form.search(text))]
    if not matches:
        return None
    date = min(matches, key=lambda match: match.start())
    try:
        moment = _midnight(date.groupdict(), roles)
        if clock:
            moment = _at_clock(moment, clock.groupdict())
    except ValueError:
        return None
    return Dated(text[: date.start()], moment, text[date.end() :])


def _midnight(fields: dict[str, str], roles: str) -> datetime:
    """The start of the day that the groups of a form name. It raises a ValueError for no day."""
    if "a" in fields:
        if "c" not in fields and roles.startswith("y"):
            raise ValueError("neither number is the year")
        numbers = [fields[name] for name in "abc" if name in fields]
        fields = fields | dict(zip(roles, numbers, strict=False))
    year = int(fields.get("y", _NO_YEAR))
    if year < 100:
        year += 1900 if year >= _FIRST_SHORT_YEAR else 2000
    month = fields["m"]
    number = int(month) if month.isdecimal() else _MONTHS.index(month[:3]) + 1
    return datetime(year, number, int(fields.get("d") or 1))


def _at_clock(day: datetime, fields: dict[str, str]) -> datetime:
    """The day at the time that the groups of a clock name. With a time zone, it is in UTC."""
    hour = int(fields["hour"])
    if fields["half"]:
        hour = hour % 12 + (12 if fields["half"] == "p" else 0)
    clock = time.fromisoformat(f"{hour:02}{fields['rest']}{fields['zone'] or 'Z'}")
    return datetime.combine(day, clock).astimezone(UTC).replace(tzinfo=None)
