"""The list of all the paper's claims that qcns checks, in the order of the paper."""

from qcns.paper.claims import design, expansion, filters, spectroscopy, starts

CLAIMS = [
    *design.CLAIMS,
    *starts.CLAIMS,
    *filters.CLAIMS,
    *expansion.SCALE_CLAIMS,
    *spectroscopy.DETUNING_CLAIMS,
    *expansion.CLAIMS,
    *spectroscopy.DEPHASING_CLAIMS,
]
