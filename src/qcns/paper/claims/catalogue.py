"""Every claim, in the order of the paper."""

from qcns.paper.claims import design, expansion, filters, spectroscopy

CLAIMS = [
    *design.CLAIMS,
    *filters.CLAIMS,
    *expansion.SCALE_CLAIMS,
    *spectroscopy.DETUNING_CLAIMS,
    *expansion.CLAIMS,
    *spectroscopy.DEPHASING_CLAIMS,
]
