"""Arguments that several of the public functions take."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import xarray

from qcns.datasets.fit import Fit
from qcns.datasets.netcdf import Source
from qcns.errors import InputError

Tables: TypeAlias = "Source | Sequence[Source]"
Noise: TypeAlias = Sequence[Mapping[str, Any]] | xarray.Dataset


def tables_of(probes: Tables) -> list[Any]:
    return list(probes) if isinstance(probes, list | tuple) else [probes]


def components_of(noise: Noise | None) -> Any:
    """A list of the config's components, which a fit holds too."""
    return (
        json.loads(Fit.load(noise).amplitude_noise) if isinstance(noise, xarray.Dataset) else noise
    )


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
