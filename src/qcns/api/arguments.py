"""Reading the arguments that several public functions share: probes, noises, readout and units."""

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
_JUST_BELOW = 1 - 1e-9  # a table's frequencies must rise, so a bin ends just before the next begins


def tables_of(probes: Tables) -> list[Any]:
    """The user's tables of drive waveforms as a list, whether `probes` is one table or several."""
    return list(probes) if isinstance(probes, list | tuple) else [probes]


def sequences_of(probes: Any) -> Sequences | None:
    """Read a table of π-pulse sequences, such as CPMG, from a dataset, a file or a list of them.

    The answer is None if the argument `probes` holds anything else, such as drive waveforms.
    """
    if isinstance(probes, list | tuple):
        return _joined_sequences(probes)
    if not _may_hold_sequences(probes):
        return None
    contents = read_contents(probes, "probes")
    if "pulse_length" not in contents.variables:
        return None
    return Sequences.load(contents)


def _joined_sequences(sources: Sequence[Any]) -> Sequences | None:
    """Read the π-pulse sequences of several datasets or files, and join them into one table.

    The answer is None if there are no `sources`, or if one of them holds no such sequences.
    """
    parts = []
    for source in sources:
        part = sequences_of(source)
        if part is None:
            return None
        parts.append(part)
    if not parts:
        return None
    return parts[0] if len(parts) == 1 else Sequences.joined(parts)


def _may_hold_sequences(source: Any) -> bool:
    """Whether `source` could be a table of π-pulse sequences: a dataset, or a small netCDF file.

    This quick test saves reading a large file of waveforms only to learn that it has no sequences.
    """
    if not isinstance(source, str | os.PathLike):
        return hasattr(source, "data_vars")
    path = Path(source)
    is_small = path.is_file() and path.stat().st_size < _LARGEST_SEQUENCES_FILE
    return is_small and is_netcdf(path) and not is_plain_hdf5(path)


def is_dataset_or_path(argument: Any) -> bool:
    """Whether an argument is an xarray dataset or a file's path, as opposed to plain values."""
    return hasattr(argument, "data_vars") or isinstance(argument, str | os.PathLike)


def noise_of(noise: Any, key: str, argument: str = "") -> Spectrum | Noises:
    """Read an argument that describes noise, and return a spectrum, a fit or noise components.

    A component is one term of a noise model, such as {"model": "flat", "level_per_hz": 1e-10,
    "cutoff_mhz": 2}. Components are checked, and come as a list for each kind of noise.

    Args:
        noise: A measured spectrum, a fit, a config, the path of one, or a list of components.
        key: "amplitude_noise" or "dephasing_noise", which a bare list of components is taken for.
        argument: The name of the argument in messages. The default is `key`.
    """
    argument = argument or key
    if isinstance(noise, str | os.PathLike):
        path = Path(noise)
        if not path.exists():
            raise InputError(
                f"{argument}: there is no file {noise}. Check the path, or give the noise model "
                "itself as a list, such as "
                "[{'model': 'flat', 'level_per_hz': 1e-10, 'cutoff_mhz': 2}]."
            )
        if not is_netcdf(path):
            return read_noises(path)
    if is_dataset_or_path(noise):
        return result_of(read_contents(noise, argument))

    is_config = isinstance(noise, Mapping) and any(name in noise for name in NOISES)
    config = dict(noise) if is_config else {key: noise}
    settings = argument_settings(config)
    return {name: settings[name] for name in NOISES if config.get(name) is not None}


def components_of(noise: Any, key: str, *, is_start: bool = False) -> list[dict[str, Any]]:
    """Read the user's argument `noise` as a checked list of the terms of one noise spectrum.

    Each term is a mapping such as {"model": "flat", "level_per_hz": 1e-10, "cutoff_mhz": 2}.
    `noise` may be such a list, a config, a fitted model or a measured spectrum. `key` chooses the
    noise: "amplitude_noise" or "dephasing_noise". With `is_start`, the terms are the first guess of
    a fit, so they need no levels.
    """
    if is_start and isinstance(noise, list | tuple):
        noise = [with_level(component) for component in noise]
    noises = noise_of(noise, key)
    if isinstance(noises, Fit):
        noises = noises.noises()
    elif isinstance(noises, Spectrum):
        noises = _as_table_component(noises, key)
    if key not in noises:
        raise InputError(
            f"{key}: this result or file holds no {key.replace('_', ' ')}. Give one that measured "
            "or states that noise, or give the noise model itself as a list, such as "
            "[{'model': 'flat', 'level_per_hz': 1e-10, 'cutoff_mhz': 2}]."
        )
    return noises[key]


def _as_table_component(spectrum: Spectrum, key: str) -> Noises:
    """Turn a measured `spectrum` into a noise model that lists its level at each frequency.

    `key` chooses the noise, "amplitude_noise" or "dephasing_noise", and the model is returned under
    that key. Its level is constant in each frequency bin, and zero in bins that the data do not
    determine. The answer is empty if the spectrum did not measure that noise.
    """
    if key == "amplitude_noise" and spectrum.has_amplitude:
        psd = spectrum.psd[-1]
        flags = spectrum.bin_flags[-1]
    elif key == "dephasing_noise" and spectrum.dephasing is not None:
        psd = spectrum.dephasing.psd
        flags = spectrum.dephasing.flags
    else:
        return {}
    flagged = np.count_nonzero(flags)
    if flagged:
        warn(
            f"{key}: {flagged} bins of the spectrum are flagged as doubtful. The noise is taken as "
            "zero in bins that the data do not determine, and the other bins are used as they are. "
            "To see why each is doubtful, read the spectrum's bin_flags, or its "
            "dephasing_bin_flags for the dephasing."
        )
    # Each bin gives two points of equal level, one at each of its ends.
    starts = spectrum.edge[:-1]
    ends = spectrum.edge[1:] * _JUST_BELOW
    frequency = np.stack([starts, ends], axis=1).ravel()
    levels = np.where(flags & BinFlag.UNCONSTRAINED, 0, psd).repeat(2)
    return {key: [{"model": "table", "frequency_hz": frequency.tolist(), "psd": levels.tolist()}]}


def readout_of(
    mapping: Mapping[str, float] | None,
    survived_as_lost: float | None,
    lost_as_survived: float | None,
) -> Mapping[str, float | None] | None:
    """The readout error as a mapping, whether the user gave a mapping or two separate keywords.

    `survived_as_lost` is the chance that the + state is read as −, and `lost_as_survived` is the
    reverse. The answer is None if the user gave neither form. Giving both forms is an error.
    """
    if survived_as_lost is None and lost_as_survived is None:
        return mapping
    if mapping is not None:
        raise InputError(
            "readout_error: is given twice. Use either readout_error, or the keywords "
            "survived_as_lost and lost_as_survived, but not both."
        )
    return {"survived_as_lost": survived_as_lost, "lost_as_survived": lost_as_survived}


def in_si_units(name: str, value: Any, kind: str) -> Any:
    """Convert an argument that carries a unit, such as a pint quantity, to plain SI numbers.

    `kind` is "time" for s, "rate" for rad/s, or "frequency" for Hz. `name` names the argument in
    messages. A value that carries no unit is returned as it is.
    """
    if isinstance(value, list | tuple) and any(map(carried_unit, value)):
        return [in_si_units(name, item, kind) for item in value]
    unit = carried_unit(value)
    if not unit:
        return value
    factor = si_factor(kind, unit, name)
    if hasattr(value, "dims"):  # an xarray, which keeps its dimensions but not its old unit
        converted = value.copy(data=_magnitude(value.data) * factor)
        return converted.drop_attrs(deep=False)
    return _magnitude(value) * factor


def _magnitude(quantity: Any) -> Array:
    """The numbers of a pint or an astropy quantity, without the unit."""
    if hasattr(quantity, "magnitude"):
        return np.asarray(quantity.magnitude)
    if hasattr(quantity, "value"):
        return np.asarray(quantity.value)
    return np.asarray(quantity)
