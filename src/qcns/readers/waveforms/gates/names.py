"""Tell from a column's or a variable's name which part of a gate's drive it holds."""

import re
from enum import StrEnum
from typing import NamedTuple


class Role(StrEnum):
    """An enum of the parts of a gate's drive, such as I, Q or the phase.

    The value of each member is the phrase that error messages use for that part.
    """

    IN_PHASE = "the in-phase part"
    QUADRATURE = "the quadrature"
    PHASE = "the phase"
    AMPLITUDE = "the amplitude"
    RATE = "the Rabi rate"


TIME = "time|t"
# The column or the variable that tells several gates apart, as `column_name` writes it
GATE_LABEL = re.compile(r"(probe|gate|pulse|waveform)(_(name|id|number|index))?")
FORMS = "'rabi_rate', as 'I' and 'Q', or as 'amplitude' and 'phase'"

_RATE = "rabi_rate|rabi_frequency|rabi_freq|rabi|omega|ω"
_AMPLITUDE = "amplitude|ampl|amp|magnitude|mag|envelope|abs"
_IN_PHASE = "in_phase|real|re|i"
_QUADRATURE = "quadrature|quad|imaginary|imag|im|q"
_PHASE = "phase|phi|φ|ϕ"
_BOTH = "i_and_q|i/q|i, ?q|iq"
# What the text above a table may call each part, as in "I and Q in MHz"
QUANTITIES = {
    Role.IN_PHASE: f"{_BOTH}|{_IN_PHASE}|{_RATE}",
    Role.QUADRATURE: f"{_BOTH}|{_QUADRATURE}",
    Role.PHASE: f"{_PHASE}|angle",
    Role.AMPLITUDE: f"{_AMPLITUDE}|{_RATE}",
    Role.RATE: _RATE,
}

# In the patterns below, `_` stands for whatever parts two words, or for nothing.
_GAP = r"[\s_.{-]*"
_DRIVE = f"{_RATE}|probe|waveform|gate|pulse|drive"
# A gate's number. The digits of a factor, as in 2pi, 1e6 or 10^6, belong to the unit.
_NUMBER = r"(\d{1,9})(?!\d|_[*×]?_(?:pi|π)|e[-+]?\d|\^|\*\*)"
_OWNER = rf"(?:(?:{_DRIVE}|{_AMPLITUDE}|p(?=_\d))_)?(?:{_NUMBER}_)?"  # as in gate_2_phase
_FILLER = rf"(?:_(?<![a-z])(?:component|part|channel|{_AMPLITUDE}))?"  # as in "real part"
_OF_THE_RATE = rf"(?:_[(\[]?(?:{_RATE})[)\]]?)?"  # as in Re(Ω)
_NO_FACTOR = r"(?!\s*\d\d)"  # as the x of "x1000" is no axis
_WORDS = {
    Role.IN_PHASE: rf"(?:{_IN_PHASE}){_FILLER}{_OF_THE_RATE}|(?:{_RATE})_x{_NO_FACTOR}",
    Role.QUADRATURE: rf"(?:{_QUADRATURE}){_FILLER}{_OF_THE_RATE}|(?:{_RATE})_y{_NO_FACTOR}",
    # After another word, as in "pulse angle", an angle may be that of the rotation.
    Role.PHASE: rf"{_PHASE}|(?<![a-z][^a-z\d])angle",
    Role.AMPLITUDE: rf"(?:{_AMPLITUDE}){_OF_THE_RATE}",
    Role.RATE: rf"{_DRIVE}|p(?=_\d)|(?<!\w)(?=\d)",
}
_OPENING = r"[\s#%\"'$\\|(\[]*"  # but no minus sign, which would change the drive
_CLOSING = r"[$|}]*"
_NO_LETTER = r"(?![a-z])"
_PATTERNS = {
    role: re.compile(
        rf"{_OPENING}{_OWNER}(?:{words}){_NO_LETTER}(?:_{_NUMBER})?{_CLOSING}".replace("_", _GAP),
        re.IGNORECASE,
    )
    for role, words in _WORDS.items()
}
# Names such as I and amplitude are also those of an AWG's output. These are not.
_SAYS_RATE = re.compile(rf"(?i)rabi|omega|ω|probe|waveform|^{_OPENING}(p{_GAP})?\d+$")


class Part(NamedTuple):
    """What a column's name in a gate file says: which part of the drive it holds, of which gate.

    `role` is the part, such as I, Q or the phase, and `number` is the gate's number or None.
    `label` is the start of the name, such as "Q_2" in "Q_2 (MHz)". The rest of the name is the
    unit.
    """

    role: Role
    number: int | None
    label: str

    @property
    def kind(self) -> str:
        """The kind of unit of this pulse column: "phase" for a phase, or "rate" for a Rabi rate.

        I, Q and an amplitude count as Rabi rates.
        """
        return "phase" if self.role is Role.PHASE else "rate"

    @property
    def is_lead(self) -> bool:
        """Whether this pulse column can give a gate's drive alone: a Rabi rate, amplitude or I.

        A quadrature Q or a phase only adds to such a column.
        """
        return self.role not in (Role.QUADRATURE, Role.PHASE)

    @property
    def word(self) -> str:
        """The letters of this column's name in lower case, with no number or unit: "q" for Q_2."""
        return "".join(filter(str.isalpha, self.label.lower()))

    @property
    def says_rate(self) -> bool:
        """Whether this column's name, such as `rabi` or `omega`, says that it holds Rabi rates.

        A name such as I or amplitude does not, as it may also mean an instrument's output in volts.
        """
        return bool(_SAYS_RATE.search(self.label))


def part_of(name: str) -> Part | None:
    """Tell from a column's name which part of a gate's drive it holds, or return None.

    >>> part_of("Q_2 (MHz)")
    Part(role=<Role.QUADRATURE: 'the quadrature'>, number=2, label='Q_2')
    >>> part_of("omega_2pi_MHz").number, part_of("repeat")
    (None, None)
    """
    for role, pattern in _PATTERNS.items():
        match = pattern.match(name)
        if not match:
            continue
        numbers = [int(digits) for digits in match.groups() if digits]
        if len(numbers) > 1 or not match[0]:
            return None
        return Part(role, numbers[0] if numbers else None, match[0])
    return None


def is_time(name: str) -> bool:
    """Whether a column's lower-case `name`, such as `time_ns` or `t`, says that it holds times."""
    return bool(re.match(f"({TIME})(_|$)", name)) and not is_unit(name)


def is_unit(name: str) -> bool:
    """Whether a column's lower-case `name`, such as `time_units`, says that it holds units."""
    is_arbitrary = re.search(r"(arb|arbitrary|dac|awg)_units?$", name)
    return bool(re.search(r"(^|_)units?$", name)) and not is_arbitrary
