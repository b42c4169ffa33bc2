"""Draw one numbered figure."""

from qcns.figures.catalogue import draw
from qcns.figures.style import journal_style, save
from qcns.pipeline.job import Job


def main(job: Job) -> None:
    outputs = job.paths("output")
    number = int(outputs[0].stem.split("_")[0].removeprefix("fig"))
    with journal_style():
        save(draw(number, job.paths("data"), job.settings), outputs, job.settings["figures"]["dpi"])
