import json

import numpy as np
import pytest

from arcstack.core.report import page
from arcstack.core.report.page import NOT_MADE, cell_text, write_page
from arcstack.core.report.parts import Chart, Notice, Section, Table
from support.reports import page_text


def chart(name, value=1.0, drawn=None):
    def draw(figure):
        figure.subplots().set_axis_off()
        figure.figimage(np.random.default_rng(0).random((160, 160, 3)))
        if drawn is not None:
            drawn.append(name)

    return Chart(name, name, name, Table(["x (m)"], [[value]]), draw, (1.0, 1.0))


def write(folder, *parts, title="title"):
    return write_page(folder / "page.html", title, [Section(title, parts), Section("Empty", [])], folder / "figures")


def test_all_text_is_escaped(tmp_path):
    text = "\"><script>alert('{{ 1 }}')</script>"
    path, *_ = write(tmp_path, text, Notice(text), Table([text], [[text]], text), chart(text), title=text)
    assert "<script" not in path.read_text()
    assert page_text(path).count(text) == 9
    assert "Empty" not in page_text(path)


def test_only_changed_or_spoiled_figures_are_drawn_again(tmp_path):
    drawn = []
    write(tmp_path, *(chart(name, 1.0, drawn) for name in "abcd"))
    (tmp_path / "figures/c.pdf").write_bytes(b"%PDF")
    (tmp_path / "figures/d.csv").unlink()
    write(tmp_path, *(chart(name, 2.0 if name == "b" else 1.0, drawn) for name in "abcd"))
    assert "".join(drawn) == "abcdbcd"


def test_stale_figures_go_and_the_users_files_stay(tmp_path):
    write(tmp_path, chart("a"), chart("b"))
    listed = tmp_path / "figures/.figures.json"
    listed.write_text(json.dumps(json.loads(listed.read_text()) | {"../mine": ""}))
    own = [tmp_path / "mine.pdf", tmp_path / "figures/mine.pdf", tmp_path / "figures/b.svg"]
    for path in own:
        path.write_text("mine")
    files = write(tmp_path, chart("a"))
    assert {path for path in tmp_path.rglob("*") if path.is_file()} == {*files, *own, listed}


def test_a_figure_that_fails_says_why_and_leaves_no_old_files(tmp_path):
    write(tmp_path, chart("a"))
    path, *files = write(tmp_path, Chart("a", "A", "", Table([], []), lambda figure: 1 / 0), chart("b"))
    assert f"“A” {NOT_MADE}: ZeroDivisionError" in path.read_text()
    assert {file.stem for file in files} == {file.stem for file in (tmp_path / "figures").glob("[!.]*")} == {"b"}


def test_a_page_of_too_many_bytes_gets_fewer_colours_but_its_files_do_not(tmp_path, monkeypatch):
    path, *files = write(tmp_path, chart("a"))
    before = path.stat().st_size, [file.read_bytes() for file in files]
    monkeypatch.setattr(page, "_MOST_IMAGE_BYTES", 1000)
    write(tmp_path, chart("a"))
    assert path.stat().st_size < 0.6 * before[0]
    assert [file.read_bytes() for file in files] == before[1]


def test_an_endless_table_says_that_it_is_cut(tmp_path):
    path, *_ = write(tmp_path, Table(["n"], [[n] for n in range(3000)]))
    assert "The first 2500 of 3000 rows" in page_text(path)


@pytest.mark.parametrize(
    ("value", "decimals", "text"),
    [
        (None, None, ""),
        (np.nan, 2, ""),
        (np.int64(12345678), 2, "12345678"),
        (12345.6, None, "12346"),
        (999.96, None, "1000"),
        (1.5e-10, None, "1.500e-10"),
        (-0.001, 2, "0.00"),
    ],
)
def test_cells(value, decimals, text):
    assert cell_text(value, decimals) == text
