"""Recognise units in the names of columns, in the many ways that people spell them."""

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
    """The units of time that a column's name mentions, sorted by how sure their meaning is.

    The `clear` units are the column's own. A `doubtful` phrase may scale the column, or may be
    about something else, as in "delay_4ns". A `foreign` unit is one of another kind of quantity.
    """

    clear: list[str]
    doubtful: list[str]
    foreign: list[str]


def respelled(unit: str) -> str:
    """Rewrite each spelling of seconds in a unit, such as "usec", as the symbol that Pint knows.

    >>> respelled("uS"), respelled("rad/Micro-Sec"), respelled("4 nsecs")
    ('us', 'rad/us', '4 ns')
    """

    def symbol(match: re.Match[str]) -> str:
        """Pint's symbol, such as "us", for a matched spelling of seconds."""
        for letter, spellings in _PREFIXES.items():
            if re.fullmatch(rf"(?i)(?:{spellings})[ _-]?(?:{_SECOND})", match[0]):
                return f"{letter}s"
        return "s"

    return re.sub(rf"(?i)(?<![^\W\d_]){SECONDS}(?![^\W\d_])", symbol, _with_plain_mu(unit))


def says_percent(header: str) -> bool:
    """Whether a header says that its column is in percent."""
    return bool(re.search(r"(?i)%|(?<![^\W_])(per ?cent|pct)(?![^\W_])", header))


def unit_words_in(name: str, kind: str) -> list[str]:
    """List the whole words in a column's name that are units of one `kind`, such as "rate".

    >>> unit_words_in("Rabi rate (MHz) at 20 dBm", "rate")
    ['MHz']
    """
    return re.findall(rf"(?i){WORD_START}(?<!')(?:{UNIT_WORDS[kind]}){WORD_END}", name)


def time_units_in(name: str) -> Mentions:
    """Find the units in the name of a column of times, and sort them into three lists.

    `clear` units of time are certainly the column's. `doubtful` ones may be about something else.
    `foreign` units are not units of time.

    >>> time_units_in("time(ms) avg").clear, time_units_in("delayUsec").clear
    (['ms'], ['Usec'])
    >>> time_units_in("delay_4ns").doubtful, time_units_in("wait [clock cycles]").foreign
    (['4ns'], ['clock cycles'])
    """
    mentions = Mentions([], [], [])

    def take_bracket(match: re.Match[str]) -> str:
        """Handle one `match` of text in brackets in a column's header, such as "(us)" or "[V]".

        A unit is added to the enclosing function's lists of units. The result replaces the match in
        the header: a space for a unit or an index, and otherwise the same text.
        """
        content = match[1].strip()
        if _is_scaled_time(content):
            mentions.clear.append(content.lstrip("x×* "))
        elif _NOT_A_TIME.fullmatch(content):
            mentions.foreign.append(content)
        elif not INDEX.fullmatch(content):
            return match[0]  # its words are looked at with the others
        return " "

    remainder = BRACKET.sub(take_bracket, _with_plain_mu(name))
    remainder = _CAMEL_HUMP.sub(" ", remainder)
    remainder = _GLUED_TO_TIME.sub(r"\1 ", remainder)
    # A number before a unit may be the step of the column's values, or some other time.
    numbered = rf"(?i){WORD_START}(?!1 )\d+(?:\.\d+)? ?{SECONDS}{WORD_END}"
    per_time = rf"(?i){WORD_START}(?:per[ _]|1/ ?){SECONDS}{WORD_END}"
    mentions.doubtful.extend(re.findall(numbered, remainder))
    mentions.foreign.extend(re.findall(per_time, remainder))
    remainder = re.sub(numbered, " ", remainder)
    remainder = re.sub(per_time, " ", remainder)
    if _POWER_OF_TEN.search(remainder.lower()):
        return Mentions([], [name], mentions.foreign)
    alone = rf"(?i){WORD_START}(?<!'){SECONDS}{WORD_END}(?! ?=)"  # and not as in ms=0
    for match in re.finditer(alone, remainder):
        if _may_be_an_acronym(match):
            mentions.doubtful.append(match[0])
        else:
            mentions.clear.append(match[0])
    return mentions


def _may_be_an_acronym(match: re.Match[str]) -> bool:
    """Whether a short word in a header may be an acronym and no unit, as in "MS gate delay".

    The word is a unit if it ends the header, or if it follows a word such as "time" or "delay".
    `match` is the regular expression's match of that word in the header.
    """
    word = match[0]
    is_short = len(word) <= 2 and (word.isupper() or word in ("s", "ms", "ps"))
    before = match.string[: match.start()]
    after = match.string[match.end() :]
    ends_name = not re.search(r"[^\W_]", FILLER.sub("", after))
    follows_time = bool(re.search(rf"(?i){WORD_START}(?:{_TIME_WORDS})[\W_]+$", before))
    return is_short and not ends_name and not follows_time


def _is_scaled_time(text: str) -> bool:
    """Whether a bracket holds a unit of time and at most a factor, as in "4 ns" or "10^-6 s"."""
    factor = r"[\d\s.^*×·x/+-]*(?:e[-+]?\d+)?[\s*×·]*"
    return bool(re.fullmatch(rf"(?i){factor}(?:{SECONDS}|fs|min(?:ute)?s?|h|hours?)", text))


def _with_plain_mu(text: str) -> str:
    """Replace TeX's μ, a garbled μ and one-character units such as ㎲ by plain letters."""
    text = _GARBLED_MU.sub("μ", _TEX_MU.sub("μ", text))
    return re.sub("[㎰-㎳]", lambda match: unicodedata.normalize("NFKC", match[0]), text)
