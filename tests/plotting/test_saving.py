"""Saving a figure: every format gets the same layout, which is worked out once."""

from matplotlib.layout_engine import ConstrainedLayoutEngine

from qcns.plotting import style


def test_a_figure_in_two_formats_is_laid_out_once(tmp_path, monkeypatch):
    layouts = []
    monkeypatch.setattr(ConstrainedLayoutEngine, "execute", lambda _, x: layouts.append(x))
    paths = [tmp_path / "figure.png", tmp_path / "figure.pdf"]
    style.draw_to(paths, 40, lambda: style.panels(1, 1, 3, 2)[0])
    assert len(layouts) == 1
    assert all(path.stat().st_size for path in paths)
