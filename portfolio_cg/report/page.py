"""Write a report as one HTML page that has no script, needs no network, and escapes all text."""

import base64
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from portfolio_cg.display import printable
from portfolio_cg.errors import InputError
from portfolio_cg.files import write_atomically
from portfolio_cg.provenance import RunRecord
from portfolio_cg.report.figures import Chart, render
from portfolio_cg.report.grid import Grid
from portfolio_cg.severity import worst_first


@dataclass(frozen=True)
class Page:
    """`headlines` are (label, figure) pairs at the top; `details` are (label, text) at the foot.

    The first `leading` of the `grids` are the result itself, and stand before the charts.
    The `closing` charts show the solver's work, and come last.
    """

    title: str
    subtitle: str
    charts: Sequence[Chart] = ()
    grids: Sequence[Grid] = ()
    headlines: Sequence[tuple[str, str]] = ()
    details: Sequence[tuple[str, str]] = ()
    warnings: Sequence[str] = ()
    leading: int = 1
    closing: Sequence[Chart] = ()

    @property
    def parts(self) -> list[Grid | Chart | None]:
        """The panels in order. None stands for the details."""
        first, others = self.grids[: self.leading], self.grids[self.leading :]
        return [*first, *self.charts, *others, None, *self.closing]


def check_page_name(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"Cannot write the report to {path}: its name must end in .html.")


def save_page(
    path: Path, page: Page, run: RunRecord, command: str = "", folders: Iterable[str] = ()
) -> None:
    """Write the page, with the record of its run and any `command` that made it.

    A page is for sharing, so the run's files, and those in `folders`, appear by their names alone.
    A chart that cannot be drawn is left out, and its fault is raised once the page is written.
    """
    import jinja2

    faults: list[Exception] = []

    def embedded(chart: Chart) -> str:
        try:
            picture = render([chart], "svg", titles=False)
        except Exception as fault:
            faults.append(fault)
            return ""
        return f"data:image/svg+xml;base64,{base64.b64encode(picture).decode()}"

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        finalize=printable,
    )
    environment.filters["shared"] = partial(without_folders, folders=[*folders, *run.folders()])
    ranked = replace(page, warnings=worst_first(page.warnings))
    template = environment.get_template("page.html")
    record = run.document()
    options = {key: json.dumps(x, ensure_ascii=False) for key, x in record["options"].items()}
    shown = {"run": record | {"options": options}, "command": command}
    write_atomically(path, template.render(page=ranked, embedded=embedded, **shown))
    if faults:
        raise faults[0]


def without_folders(text: str, folders: Iterable[str]) -> str:
    for folder in sorted(folders, key=len, reverse=True):
        text = re.sub(rf"(?<![\w./\\-]){re.escape(folder)}[/\\]+", "", text)
    return text
