"""A fitted noise model as text: its summary, and the config that `qcns fit` writes."""

import yaml

from qcns.api.spectrum_report import value_with_error
from qcns.datasets.fit import Fit

FIT_HEADING = "# Fitted by qcns fit"  # how such a config begins, by which qcns knows it again
_YAML_WIDTH = 200  # characters, so that a noise component stays on one line


def fit_remarks(fit: Fit) -> str:
    """The text that summarises a fitted noise model.

    It has a line for each parameter with its errors, and then says how well the model fits.
    """
    name_width = max(len(name) for name in fit.parameter)
    lines = []
    for row, name in enumerate(fit.parameter):
        value = value_with_error(fit.value[row], fit.stderr[row])
        line = f"{name:{name_width}} = {value} (systematic {fit.systematic[row]:.2g})"
        if not fit.determined[row]:
            line += ": not fixed by the data"
        lines.append(line)
    lines.append(fit.verdict)
    return "\n".join(lines)


def fit_config(fit: Fit) -> str:
    """The text of a YAML config that holds a fit's noise. Comments at its top give the errors."""
    comments = "".join(f"#   {line}\n" for line in fit_remarks(fit).splitlines())
    if fit.dephasing_noise:
        comments += "# The dephasing is in rad²/s. A T2 of `measured` simulates it at this level.\n"
    noises = yaml.safe_dump(
        fit.noises(), sort_keys=False, default_flow_style=None, width=_YAML_WIDTH
    )
    return f"{FIT_HEADING}. Levels are two-sided.\n{comments}{noises}"
