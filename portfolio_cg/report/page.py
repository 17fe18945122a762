"""One self-contained HTML page: no script, no network, everything escaped."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from portfolio_cg.files import write_atomically
from portfolio_cg.report.figures import Chart, render
from portfolio_cg.report.grid import Grid
from portfolio_cg.report.text import printable


@dataclass(frozen=True)
class Page:
    """`headlines` are (label, figure) pairs at the top; `details` are (label, text) at the foot."""

    title: str
    subtitle: str
    command: str
    charts: Sequence[Chart] = ()
    grids: Sequence[Grid] = ()
    headlines: Sequence[tuple[str, str]] = ()
    details: Sequence[tuple[str, str]] = ()
    warnings: Sequence[str] = ()


def _embedded(chart: Chart) -> str:
    picture = base64.b64encode(render([chart], "svg", titles=False)).decode()
    return f"data:image/svg+xml;base64,{picture}"


def save_page(path: Path, page: Page) -> None:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        finalize=printable,
    )
    template = environment.get_template("page.html")
    write_atomically(path, template.render(page=page, embedded=_embedded))
