"""What a result shows in a notebook."""

from IPython.core.interactiveshell import InteractiveShell

from tests.readers.case_files import CASES, PROBES
from tests.studies.common import reconstruct


def test_a_result_leads_with_the_answer_in_a_notebook():
    shell = InteractiveShell.instance()
    try:
        found = reconstruct(PROBES, CASES / "counts/good.csv")
        text = shell.display_formatter.format(found)[0]["text/plain"]
        assert text.startswith("Amplitude noise, two-sided, by the corrected estimator")
        assert text.count("\n") < 25
        assert shell.display_formatter.format(found[["psd"]])[0]["text/plain"].startswith("<xarray")
    finally:
        InteractiveShell.clear_instance()
