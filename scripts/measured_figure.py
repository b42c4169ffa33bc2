"""Plot a measured spectrum."""

from qcns.figures.measured import draw_measured
from qcns.figures.style import journal_style, save
from qcns.pipeline.job import Job
from qcns.reconstruction.spectrum import Spectrum


def main(job: Job) -> None:
    with journal_style():
        figure = draw_measured(job.load(Spectrum, "spectrum"))
        save(figure, job.paths("output"), job.settings["figures"]["dpi"])
