"""The matrix that takes a binned spectrum to each probe's overlap integral."""

from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.design.waveforms import Waveforms, frequency_variable, probe_variable
from qcns.filters.first_order import band_integrals, mean_phasor, total_response
from qcns.storage.records import Record, variable


@dataclass(frozen=True, kw_only=True, eq=False)
class Response(Record):
    """I_Ω = response · S, for a spectrum S that is constant in each bin and zero above them."""

    title = "Response of the probes to each frequency bin"
    probe: Array = probe_variable()
    modulation_frequency: Array = frequency_variable()
    frequency: Array = variable("frequency", "Hz", "centre of the bin")
    edge: Array = variable("edge", "Hz", "edges of the bins")
    response: Array = variable("probe frequency", "Hz", "(1/pi) integral of F_Omega over the bin")
    response_above: Array = variable("probe", "Hz", "the same integral above the last bin")
    net_rotation: Array = variable("probe", "rad", "integral of the Rabi rate")
    dephasing_dc: Array = variable("probe", "1", "F_Z(0)/T^2")


def bin_response(waveforms: Waveforms, bin_width: float, bins: int) -> Response:
    """Bin ℓ is centred on ℓ·`bin_width` Hz, and the first reaches down to zero, as in the paper."""
    rate, dt, width = waveforms.rabi_rate, waveforms.dt, 2 * np.pi * bin_width
    halves = band_integrals(rate, dt, 0, width / 2, 2 * bins + 1)
    response = halves[:, 1::2] + halves[:, 2::2]
    response[:, 0] += halves[:, 0]
    number = np.arange(1, bins + 1)
    return Response(
        probe=waveforms.probe,
        modulation_frequency=waveforms.modulation_frequency,
        frequency=number * bin_width,
        edge=np.append(0, number + 0.5) * bin_width,
        response=response,
        response_above=np.maximum(total_response(rate, dt) - response.sum(axis=1), 0),
        net_rotation=rate.sum(axis=1) * dt,
        dephasing_dc=np.array([abs(mean_phasor(samples, dt)) ** 2 for samples in rate]),
    )
