"""Which changes of the config make the stage of Figure 1 run again."""

import pytest

from qcns.config.loading import argument_settings
from qcns.pipeline.plan import Plan
from qcns.pipeline.stages import STAGES


@pytest.mark.parametrize(("waveform_mhz", "is_redone"), [(0.001, False), (0.1, False), (30, True)])
def test_more_frequencies_redo_figure_1_only_if_they_move_its_example(waveform_mhz, is_redone):
    def read(frequencies):
        chosen = {"optimization": {"frequencies": frequencies}}
        settings = argument_settings(chosen | {"examples": {"waveform_mhz": waveform_mhz}})
        return STAGES["feasible_regions"].variants(Plan(settings))

    assert (read(12) != read(13)) == is_redone
