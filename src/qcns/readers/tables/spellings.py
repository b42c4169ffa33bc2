"""The ways in which people spell units, and the units that stand somewhere in a column's name."""

import re
import unicodedata
from typing import NamedTuple

# Each prefix of the second, by the letter that Pint knows. The two Greek letters look alike.
_PREFIXES = {
    "m": "m|milli",
    "u": "u|µ|μ|mu|micro",
    "n": "n|nano",
    "p": "p|pico",
}
_SECOND = "seconds?|secs?|s"
_LONG_PREFIX = "milli|micro|nano|pico|mu"
SECONDS = rf"(?:(?:{_LONG_PREFIX})[ _-]?|[muµμnp])?(?:{_SECOND})"
_HERTZ = r"[kmg]?hz"
UNIT_WORDS = {
    "time": SECONDS,
    "rate": rf"{_HERTZ}|[kmg]?rad ?/ ?(?:{SECONDS})",
    "phase": "rad(?:ians?)?|deg(?:rees?)?",
    "frequency": _HERTZ,
}

# A whole word has no letter or digit beside it. An underscore parts two words.
WORD_START = r"(?<![^\W_])"
WORD_END = r"(?![^\W_])"
BRACKET = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
INDEX = re.compile(r"[\d\s:,-]*")  # as in data[:,0]
_TEX_MU = re.compile(r"\$?\\(?:text|up)?mu\s*\$?\s*(?=s)")
_GARBLED_MU = re.compile("Âµ|Î¼")  # UTF-8 that was read as a Windows code page, and saved again
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")  # as in delayUs, and not in uS
_TIME_WORDS = "time|delay|tau|duration|wait|t"
# Words beside a unit that leave the column what its name says, as in "duration (us) avg"
FILLER = re.compile(
    rf"(?i){WORD_START}"
    rf"(avg|average|mean|total|set|nominal|actual|measured|values?|axis|in){WORD_END}"
)
_GLUED_TO_TIME = re.compile(rf"(?i){WORD_START}({_TIME_WORDS})(?=[muµμn]s{WORD_END})")
_POWER_OF_TEN = re.compile(r"(?<![a-z\d])\d(?:\.\d+)?e[-+]?\d+|10 ?(?:\^|\*\*)|[x×*/] ?10+(?!\d)")
TICKS = "(?:cycle|clock|clk|tick|sample|step|point|bin)s?|dt|pts"  # of some clock
_OTHER_UNIT = (
    rf"[mµμun]?v|[mµμun]a|{_HERTZ}|dbm?|deg(?:rees?)?|rad|mk|[%°]|{TICKS}|(?:1|rad) ?/ ?{SECONDS}"
)
_NOT_A_TIME = re.compile(rf"(?i)(?:in )?(?:{_OTHER_UNIT})(?:[ _](?:{_OTHER_UNIT}))?")


class Mentions(NamedTuple):
    """What a name says of its unit.

    The `clear` units are the column's own. A `doubtful` phrase may scale the column, or may be
    about something else, as in "delay_4ns". A `foreign` unit is one of another kind of quantity.
    """

    clear: list[str]
    doubtful: list[str]
    foreign: list[str]


def respelled(unit: str) -> str:
    """A unit with its seconds spelled as Pint knows them.

    >>> respelled("uS"), respelled("rad/Micro-Sec"), respelled("4 nsecs")
    ('us', 'rad/us', '4 ns')
    """

    def symbol(found: re.Match[str]) -> str:
        for letter, spellings in _PREFIXES.items():
            if re.fullmatch(rf"(?i)(?:{spellings})[ _-]?(?:{_SECOND})", found[0]):
                return f"{letter}s"
        return "s"

    return re.sub(rf"(?i)(?<![^\W\d_]){SECONDS}(?![^\W\d_])", symbol, _with_plain_mu(unit))


def says_percent(header: str) -> bool:
    """Whether a header says that its column is in percent."""
    return bool(re.search(r"(?i)%|(?<![^\W_])(per ?cent|pct)(?![^\W_])", header))


def unit_words_in(name: str, kind: str) -> list[str]:
    """Each whole word of a name that is a unit of this kind.

    >>> unit_words_in("Rabi rate (MHz) at 20 dBm", "rate")
    ['MHz']
    """
    return re.findall(rf"(?i){WORD_START}(?<!')(?:{UNIT_WORDS[kind]}){WORD_END}", name)


def time_units_in(name: str) -> Mentions:
    """The units of time in a column's name, wherever they stand.

    >>> time_units_in("time(ms) avg").clear, time_units_in("delayUsec").clear
    (['ms'], ['Usec'])
    >>> time_units_in("delay_4ns").doubtful, time_units_in("wait [clock cycles]").foreign
    (['4ns'], ['clock cycles'])
    """
    mentions = Mentions([], [], [])

    def take_bracket(found: re.Match[str]) -> str:
        content = found[1].strip()
        if _is_scaled_time(content):
            mentions.clear.append(content.lstrip("x×* "))
        elif _NOT_A_TIME.fullmatch(content):
            mentions.foreign.append(content)
        elif not INDEX.fullmatch(content):
            return found[0]  # its words are looked at with the others
        return " "

    rest = BRACKET.sub(take_bracket, _with_plain_mu(name))
    rest = _GLUED_TO_TIME.sub(r"\1 ", _CAMEL_HUMP.sub(" ", rest))
    # A number before a unit may be the step of the column's values, or some other time.
    numbered = rf"(?i){WORD_START}(?!1 )\d+(?:\.\d+)? ?{SECONDS}{WORD_END}"
    per_time = rf"(?i){WORD_START}(?:per[ _]|1/ ?){SECONDS}{WORD_END}"
    mentions.doubtful.extend(re.findall(numbered, rest))
    mentions.foreign.extend(re.findall(per_time, rest))
    rest = re.sub(per_time, " ", re.sub(numbered, " ", rest))
    if _POWER_OF_TEN.search(rest.lower()):
        return Mentions([], [name], mentions.foreign)
    alone = rf"(?i){WORD_START}(?<!'){SECONDS}{WORD_END}(?! ?=)"  # and not as in ms=0
    for found in re.finditer(alone, rest):
        if _may_be_an_acronym(found):
            mentions.doubtful.append(found[0])
        else:
            mentions.clear.append(found[0])
    return mentions


def _may_be_an_acronym(found: re.Match[str]) -> bool:
    """Whether a word such as MS may be something else, as it is in "MS gate delay".

    It is a unit if it ends the name, or if it follows a word for a time.
    """
    word = found[0]
    is_short = len(word) <= 2 and (word.isupper() or word in ("s", "ms", "ps"))
    before = found.string[: found.start()]
    after = found.string[found.end() :]
    ends_name = not re.search(r"[^\W_]", FILLER.sub("", after))
    follows_time = bool(re.search(rf"(?i){WORD_START}(?:{_TIME_WORDS})[\W_]+$", before))
    return is_short and not ends_name and not follows_time


def _is_scaled_time(text: str) -> bool:
    """Whether a bracket holds a unit of time and at most a factor, as in "4 ns" or "10^-6 s"."""
    factor = r"[\d\s.^*×·x/+-]*(?:e[-+]?\d+)?[\s*×·]*"
    return bool(re.fullmatch(rf"(?i){factor}(?:{SECONDS}|fs|min(?:ute)?s?|h|hours?)", text))


def _with_plain_mu(text: str) -> str:
    text = _GARBLED_MU.sub("μ", _TEX_MU.sub("μ", text))
    return re.sub("[㎰-㎳]", lambda found: unicodedata.normalize("NFKC", found[0]), text)
