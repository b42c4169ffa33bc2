"""The waveform generators that `qcns export --instrument` knows, with their clocks and memory."""

from dataclasses import dataclass

_ZURICH_DIVIDERS = tuple(2**n for n in range(14))


@dataclass(frozen=True)
class Instrument:
    """What qcns knows of one waveform generator: its file `format`, sample rates and memory.

    Its sample rates are its `clock` in Hz divided by each of the `dividers`. `memory` is in real
    samples, which a waveform's I and Q share. `full_output` is the sample value for full output,
    and `quadrature_sign` is the sign with which Q is written. If None, they are the file format's.
    Only a Zurich Instruments generator has a `routing`: the output channels that its program's
    `playWave` names before each wave, or "" for its default.
    """

    name: str
    format: str
    clock: float
    memory: int
    dividers: tuple[int, ...] = (1,)
    full_output: float | None = None
    quadrature_sign: int | None = None
    routing: str | None = None


INSTRUMENTS = {
    "hdawg": Instrument("HDAWG", "awg", 2.4e9, 2**27, _ZURICH_DIVIDERS, routing=""),
    # Its digital mixer modulates with e^(+iωt), and takes each of I and Q on both of its inputs.
    "shfsg": Instrument(
        "SHFSG",
        "awg",
        2e9,
        196_608,
        _ZURICH_DIVIDERS,
        quadrature_sign=-1,
        routing="1, 2, ",
    ),
    "opx": Instrument("OPX", "qua", 1e9, 65_000),
    "opx1000": Instrument("OPX1000", "qua", 2e9, 65_000),
    "opx1000-mw": Instrument(
        "OPX1000 microwave module", "qua", 1e9, 65_000, full_output=1 - 2**-15
    ),
}


def find_instrument(key: str | None) -> Instrument | None:
    """The data of the waveform generator with this `key`, such as "hdawg", or None if unknown."""
    return None if key is None else INSTRUMENTS.get(key)


def rate_index(divider: int) -> int:
    """The index n with which a Zurich Instruments SeqC program selects a sample rate.

    That rate is the instrument's clock divided by `divider`, which is 2ⁿ.
    """
    return divider.bit_length() - 1
