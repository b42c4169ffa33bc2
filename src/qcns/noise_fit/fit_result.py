"""Build the stored result of fitting noise models: the spectrum, the models and their χ² test."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from qcns.arrays import Array
from qcns.coherence.joint.fit import JointFit
from qcns.datasets.fit import Fit
from qcns.datasets.spectrum import Spectrum
from qcns.fitting.fitter import Estimate
from qcns.noise.spectrum import NoiseSpectrum
from qcns.noise_fit.noise_terms import Component
from qcns.noise_fit.parameters import Parameters
from qcns.noise_fit.verdict import verdict_on

# The names of the two noises, in the config and in a stored fit
AMPLITUDE_NOISE = "amplitude_noise"
DEPHASING_NOISE = "dephasing_noise"
_BINNED_MODELS = {AMPLITUDE_NOISE: "model_psd", DEPHASING_NOISE: "model_dephasing_psd"}


@dataclass(frozen=True)
class FittedNoise:
    """The fitted model of one noise, which is either the amplitude noise or the dephasing.

    `components` are its parts, such as a power law, `parameters` their values and errors, and
    `estimate` the least-squares fit. `used` marks the data points that were fitted, and `residual`
    has their residuals in standard errors. `chi_square_with_bias` is the χ² with the data's
    systematic errors added to their statistical ones.
    """

    components: list[Component]
    parameters: Parameters
    estimate: Estimate
    used: Array
    residual: Array
    chi_square_with_bias: float


def fit_result(
    spectrum: Spectrum, noises: Mapping[str, FittedNoise], smooth: JointFit | None = None
) -> Fit:
    """Join a measured noise `spectrum` and the models fitted to its data into one stored result.

    `noises` has the fitted models, under the keys "amplitude_noise" and "dephasing_noise". One χ²
    test judges them together, and a poor fit enlarges their parameters' errors. For decay curves,
    `smooth` is a fit of a spectrum of free shape, and the models must fit about as well as it does.
    """
    fitted = list(noises.values())
    chi_square_with_bias = sum(noise.chi_square_with_bias for noise in fitted)
    verdict = verdict_on([noise.estimate for noise in fitted], chi_square_with_bias, smooth)
    widening = verdict.widening

    residual = np.full(len(spectrum.probe), np.nan)
    for noise in fitted:
        residual[noise.used] = noise.residual
    parameter_sets = [noise.parameters for noise in fitted]
    return Fit(
        **vars(spectrum),
        **_model_variables(spectrum, noises),
        parameter=np.concatenate([each.name for each in parameter_sets]),
        value=np.concatenate([each.value for each in parameter_sets]),
        stderr=widening * np.concatenate([each.stderr for each in parameter_sets]),
        systematic=np.concatenate([each.systematic for each in parameter_sets]),
        determined=np.concatenate([each.determined(widening) for each in parameter_sets]),
        variation=widening * linalg.block_diag(*(each.variation for each in parameter_sets)),
        residual=residual,
        model_chi_square=verdict.chi_square,
        model_degrees_of_freedom=verdict.freedom,
        p_value=verdict.p_value,
        verdict=verdict.sentence,
    )


def _model_variables(spectrum: Spectrum, noises: Mapping[str, FittedNoise]) -> dict[str, Any]:
    """The variables under which fitted noise models are stored in a dataset, by their names.

    Each model in `noises` is stored twice: as JSON, and as its mean in each frequency bin of the
    measured `spectrum`. The model of the amplitude noise is stored as empty if none was fitted.
    """
    variables: dict[str, Any] = {
        AMPLITUDE_NOISE: "[]",
        _BINNED_MODELS[AMPLITUDE_NOISE]: np.zeros(len(spectrum.frequency)),
    }
    for name, noise in noises.items():
        components = [_without_unset_keys(component) for component in noise.components]
        variables[name] = json.dumps(components)
        model = NoiseSpectrum.from_settings(components)
        variables[_BINNED_MODELS[name]] = model.band_average(spectrum.edge)
    return variables


def _without_unset_keys(component: Component) -> Component:
    """A copy of a noise model's component, without the keys whose value is None."""
    return {key: value for key, value in component.items() if value is not None}
