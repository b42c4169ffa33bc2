"""Which result files are kept as reference values or as the manual's images, and where."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
VALUES = ROOT / "reference/values"
SWEEPS = ROOT / "examples/robustness.yaml"
PAGES = (ROOT / "README.md", ROOT / "docs/paper.md")

# Each file in reference/values, with its source in results/
COPIES = {
    "claims.csv": "claims.csv",
    "errors.csv": "errors.csv",
    "error_split.nc": "error_split.nc",
    "dpss_terms.nc": "terms/dpss/detuning.nc",
    "seeds.nc": "sweeps/seeds.nc",
    "readings.nc": "sweeps/readings.nc",
}
# Each file in docs/images, with its source in results/figures/
IMAGES = {
    "detuning_spectra.png": "fig5_detuning_spectra.png",
    "expansion_terms.png": "fig6_expansion_terms.png",
    "dephasing_spectra.png": "fig7_dephasing_spectra.png",
    "random_starts.png": "fig10_random_starts.png",
}
