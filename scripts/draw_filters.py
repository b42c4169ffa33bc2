"""Draw figure 2, 3 or 4."""

from typing import Any

from qcns.pipeline.job import Job, stage


@stage("figures", cost=lambda n: (n.pixels + 30 * n.steps, 2))
def main(job: Job) -> None:
    from qcns.paper import comparison
    from qcns.paper.figures import filters
    from qcns.plotting.style import draw_to
    from qcns.storage.records import Record

    drawings: dict[str, tuple[Any, type[Record]]] = {
        "comparison": (filters.draw_comparison, comparison.FirstOrderFilters),
        "roots": (filters.draw_roots, comparison.RootFilters),
        "higher_order": (filters.draw_higher_order, comparison.HigherOrderFilters),
    }
    draw, kind = drawings[job.inputs[0].stem]
    draw_to(job.outputs, job.settings["figures"]["dpi"], draw, kind.load(job.inputs[0]))
