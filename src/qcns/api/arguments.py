"""Arguments that several of the public functions take."""

import itertools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from qcns.arrays import Array, carried_unit
from qcns.config.loading import argument_settings, read_noises
from qcns.config.noise import with_level
from qcns.config.schema import NOISES
from qcns.datasets.fit import Fit, result_of
from qcns.datasets.flags import BinFlag
from qcns.datasets.netcdf import Source, is_plain_hdf5, read_contents
from qcns.datasets.sequences import Sequences
from qcns.datasets.spectrum import Spectrum
from qcns.errors import InputError, warn
from qcns.readers.tables.units import si_factor
from qcns.readers.waveforms.files import is_netcdf

Tables: TypeAlias = "Source | Sequence[Source]"
Noise: TypeAlias = "Sequence[Mapping[str, Any]] | Mapping[str, Any] | Source"
Noises = dict[str, list[dict[str, Any]]]  # the checked components, by the config's key

_LARGEST_SEQUENCES_FILE = 5e6  # bytes; a larger one is a table of waveforms, and is read only once


def tables_of(probes: Tables) -> list[Any]:
    return list(probes) if isinstance(probes, list | tuple) else [probes]


def sequences_of(probes: Any) -> Sequences | None:
    """The sequences in a dataset, a file or a list of them, or None if those hold other probes."""
    if isinstance(probes, list | tuple):
        parts = list(itertools.takewhile(bool, map(sequences_of, probes)))
        if not 0 < len(parts) == len(probes):
            return None
        return parts[0] if len(parts) == 1 else Sequences.joined([x for x in parts if x])
    if isinstance(probes, str | os.PathLike):
        path = Path(probes)
        is_small = path.is_file() and path.stat().st_size < _LARGEST_SEQUENCES_FILE
        if not is_small or not is_netcdf(path) or is_plain_hdf5(path):
            return None
    elif not hasattr(probes, "data_vars"):
        return None
    contents = read_contents(probes, "probes")
    return Sequences.load(contents) if "pulse_length" in contents.variables else None


def is_result(noise: Any) -> bool:
    """Whether the noise is a dataset or a file, whose levels are absolute."""
    return hasattr(noise, "data_vars") or isinstance(noise, str | os.PathLike)


def noise_of(noise: Noise, key: str, argument: str = "") -> Spectrum | Noises:
    """A noise in any of its forms, as a spectrum, a fit, or checked components by the config's key.

    A bare list of components is taken as the noise `key`.
    """
    if isinstance(noise, str | os.PathLike):
        if not Path(noise).exists():
            raise InputError(
                f"{argument or key}: there is no file {noise}. Check the path, or give a list of "
                "noise components."
            )
        if not is_netcdf(Path(noise)):
            return read_noises(Path(noise))
    if is_result(noise):
        return result_of(read_contents(noise, argument or key))  # type: ignore[arg-type]
    stated: Any = (
        dict(noise) if isinstance(noise, Mapping) and set(noise) & set(NOISES) else {key: noise}
    )
    settings = argument_settings(stated)
    return {name: settings[name] for name in NOISES if stated.get(name) is not None}


def components_of(noise: Any, key: str, *, is_start: bool = False) -> list[dict[str, Any]]:
    """The checked components of `amplitude_noise` or `dephasing_noise`, from any form of it.

    The start of a fit needs no levels.
    """
    if is_start and isinstance(noise, list | tuple):
        noise = [with_level(component) for component in noise]
    found = noise_of(noise, key)
    if isinstance(found, Spectrum):
        found = found.noises() if isinstance(found, Fit) else _as_tables(found, key)
    if key not in found:
        raise InputError(f"{key}: this result or file holds no {key.replace('_', ' ')}.")
    return found[key]


def _as_tables(spectrum: Spectrum, key: str) -> Noises:
    """A measured spectrum as a table, which is flat in each bin and zero where unconstrained."""
    if key == "amplitude_noise" and spectrum.has_amplitude:
        psd, flags = spectrum.psd[-1], spectrum.bin_flags[-1]
    elif key == "dephasing_noise" and spectrum.dephasing is not None:
        psd, flags = spectrum.dephasing.psd, spectrum.dephasing.flags
    else:
        return {}
    if flagged := np.count_nonzero(flags):
        warn(
            f"{key}: {flagged} bins of the spectrum are flagged. Unconstrained ones are taken as "
            "zero, and the others as they stand."
        )
    frequency = np.stack([spectrum.edge[:-1], spectrum.edge[1:] * (1 - 1e-9)], axis=1).ravel()
    levels = np.where(flags & BinFlag.UNCONSTRAINED, 0, psd).repeat(2)
    return {key: [{"model": "table", "frequency_hz": frequency.tolist(), "psd": levels.tolist()}]}


def readout_of(
    mapping: Mapping[str, float] | None,
    survived_as_lost: float | None,
    lost_as_survived: float | None,
) -> Mapping[str, float | None] | None:
    """The readout error, whether it is spelt as in the config or as in the commands."""
    if survived_as_lost is None and lost_as_survived is None:
        return mapping
    if mapping is not None:
        raise InputError("readout_error: is given twice. Use it or the two keywords, not both.")
    return {"survived_as_lost": survived_as_lost, "lost_as_survived": lost_as_survived}


def in_si_units(name: str, value: Any, kind: str) -> Any:
    """A time, a rate or a frequency in SI units, whatever unit it carries. A rate is in rad/s."""
    if isinstance(value, list | tuple) and any(map(carried_unit, value)):
        return [in_si_units(name, item, kind) for item in value]
    if not (unit := carried_unit(value)):
        return value
    factor = si_factor(kind, unit, name)
    if hasattr(value, "dims"):
        return value.copy(data=_magnitude(value.data) * factor).drop_attrs(deep=False)
    return _magnitude(value) * factor


def _magnitude(quantity: Any) -> Array:
    return np.asarray(getattr(quantity, "magnitude", getattr(quantity, "value", quantity)))
