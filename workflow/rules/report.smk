# What `snakemake --report` shows: the marks on the rules' outputs, and the front page.

import sys
from pathlib import Path

from qcns.errors import listed
from qcns.paper.front_page import front_page
from qcns.pipeline.runs import MAIN_FOLDER

FRONT_PAGE = Path(".snakemake/qcns/report.rst").absolute()
IS_REPORT = not IS_IMPORTED and any(word.startswith("--report") for word in sys.argv)
IS_REPORT_WITHOUT_RUN = IS_REPORT and "--report-after-run" not in sys.argv


def reported(path, caption, category, **labels):
    """Mark an output for the report, with the caption in workflow/report/CAPTION.rst."""
    # The path is in full, as Snakemake would start from each rule's own file.
    caption_file = str(ROOT / f"workflow/report/{caption}.rst")
    return report(path, caption=caption_file, category=category, labels=labels)


def reported_table(folder, name):
    """The path FOLDER/NAME.csv, marked for the report unless it may belong to a sweep's point."""
    path = f"{folder}/{name}.csv"
    if folder != MAIN_FOLDER and RUNS.has_points:
        return path
    return reported(path, name, name.capitalize(), table=name)


def reported_figure(path):
    """Mark a figure for the report, with the caption that has the figure's own name."""
    name = Path(path).stem
    label = name.removeprefix("fig").replace("_", " ")
    return reported(path, name, "Figures", figure=label)


def write_front_page():
    """Write the report's front page from the results that exist, and warn of outdated ones."""
    FRONT_PAGE.parent.mkdir(parents=True, exist_ok=True)
    existing = default_files(only_existing=True)
    outdated = outdated_among(existing)
    if outdated:
        names = listed(outdated, MOST_FILES_NAMED)
        show_warning(
            f"the report shows results of another config or code: {names}. Give it "
            "the config of their run, or add --report-after-run."
        )
    sections = {}
    for name in PLAN.settings["measurements"]:
        # Only a lab's measurements may bring in the toolkit.
        from qcns.api.report_sections import measurement_section

        sections[name] = measurement_section(name, existing)
    FRONT_PAGE.write_text(front_page(sections, existing, outdated), "utf-8")
