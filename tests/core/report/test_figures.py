import matplotlib
import numpy as np
import pytest

from arcstack.core.earth.time import Time
from arcstack.core.errors import CampaignError, StoreError
from arcstack.core.orbits.comparison import OrbitDifference
from arcstack.core.report.figures import file_names, save_chart, save_charts
from arcstack.core.report.orbit_differences import difference_charts
from arcstack.core.report.parts import Chart, Table
from arcstack.core.report.style import plain


def chart(name="line", draw=lambda figure: figure.subplots().plot([1, 2])):
    return Chart(name, "A line", "", Table(["name", "x (m)"], [["=cmd()", 0.1]]), draw, (2.0, 1.5))


@pytest.mark.parametrize(("ending", "mark"), [("pdf", b"%PDF"), ("svg", b"<svg"), ("PNG", b"\x89PNG")])
def test_the_ending_chooses_the_format_and_the_numbers_lie_beside(tmp_path, ending, mark):
    figure, numbers = save_chart(chart(), tmp_path / "new" / f"a.b.{ending}")
    assert mark in figure.read_bytes()[:300] and b"/Type3" not in figure.read_bytes()
    assert (numbers.name, numbers.read_text()) == ("a.b.csv", "name,x (m)\n'=cmd(),0.1\n")
    assert set(figure.parent.iterdir()) == {figure, numbers}


def test_a_wrong_place_is_refused_and_nothing_is_written(tmp_path):
    with pytest.raises(CampaignError, match=r"\.pdf, \.svg or \.png"):
        save_chart(chart(), tmp_path / "a.csv")
    (tmp_path / "a.png").mkdir()
    with pytest.raises(StoreError, match="cannot be written"):
        save_chart(chart(), tmp_path / "a.png")
    assert [path.name for path in tmp_path.iterdir()] == ["a.png"]


def test_several_charts_share_a_file_and_have_a_table_each(tmp_path):
    files = save_charts([chart("one"), chart("two")], tmp_path / "both.svg")
    assert [path.name for path in files] == ["both.svg", "both.one.csv", "both.two.csv"]
    assert files[0].read_text().count("<!-- A line -->") == 2


def test_names_stay_in_their_folder_and_differ():
    assert file_names([chart(name) for name in ("../a/b", "A b", "", "a-b-2")]) == ["a-b", "A-b-2", "figure", "a-b-2-2"]


def test_users_text_is_no_formula_whatever_their_own_settings(tmp_path):
    name, shown = r"_a $\nonsense{$ 衛星", []

    def draw(figure):
        axes = figure.subplots()
        axes.plot([1], label=plain(name))
        shown.extend(axes.legend().get_texts())

    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight"}):
        figure, _ = save_chart(chart(draw=draw), tmp_path / "a.svg")
        assert matplotlib.rcParams["text.usetex"]
    assert len(shown) == 1
    assert 'width="144pt"' in figure.read_text()


@pytest.mark.parametrize("seconds", [[0.0], [0.0, 10.0, 20.0, 30.0, 5000.0]])
def test_a_difference_is_drawn_in_its_unit_and_no_line_crosses_a_gap(seconds):
    from matplotlib.figure import Figure

    difference = OrbitDifference(Time.from_mjd(54_000, seconds), np.tile([0.01, -0.02, 0.03], (len(seconds), 1)))
    (made,), figure = difference_charts(difference, "a", "b"), Figure()
    made.draw(figure)
    assert made.numbers.rows[0] == ("2006-09-22T00:00:00", 0.01, -0.02, 0.03)
    assert [axes.get_ylabel() for axes in figure.axes] == ["radial (cm)", "along-track (cm)", "cross-track (cm)"]
    (line,) = figure.axes[1].lines
    np.testing.assert_equal(line.get_ydata(), [-2] if len(seconds) == 1 else [-2, -2, -2, -2, np.nan, -2])
    assert line.get_markevery() == [len(line.get_ydata()) - 1]
