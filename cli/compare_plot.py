"""The files of `arcstack compare --plot`."""

from collections.abc import Sequence
from pathlib import Path

from ..core.errors import CampaignError
from ..core.report.figures import FORMATS, file_names, save_charts
from ..core.report.page import write_page
from ..core.report.parts import Chart, Section


def check_plot(path: Path) -> None:
    if path.suffix.lower().removeprefix(".") not in (*FORMATS, "html") or path.is_dir():
        raise CampaignError("--plot cannot write this", "Name a file that ends in .png, .pdf, .svg or .html", str(path))


def labels(paths: Sequence[Path], names: Sequence[str] = ("", "")) -> list[str]:
    """The shortest that tell the two apart."""
    choices = (list(names), [path.name for path in paths], [f"{path.parent.name}/{path.name}" for path in paths])
    return next((own for own in choices if all(own) and own[0] != own[1]), ["A", "B"])


def write_plot(path: Path, title: str, sections: Sequence[Section], inputs: Sequence[Path]) -> list[Path]:
    if path.suffix.lower() == ".html":
        return write_page(path, title, sections, path.with_name(f"{path.stem}-figures"))
    charts = [part for section in sections for part in section.parts if isinstance(part, Chart)]
    endings = [f".{name}.csv" for name in file_names(charts)] if len(charts) > 1 else [".csv"]
    for written in (path, *map(path.with_suffix, endings)):
        if written.exists() and any(map(written.samefile, inputs)):
            cause = "--plot would write its numbers over this file"
            raise CampaignError(cause, "Give the figure another name", str(written))
    return save_charts(charts, path)
