"""The page that every report shares. All text is escaped, in the page and in the chart."""

import html
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup

from ssb import __version__
from ssb_tools import files

Finding = tuple[str, str]  # tone (good, warn, bad, quiet or nothing) and text

MOST_ROWS = 5000


class Chart(NamedTuple):
    title: str
    figure: Mapping[str, Any]  # plotly's `data` and `layout`, and any `captions` for page.js to lay out


class Table(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Sequence[tuple[str, Sequence[str]]]  # tone and cells
    numbers: int = 0  # how many of the first columns hold numbers
    kinds: Sequence[str] = ()  # one for each row, by which the reader can filter them


def label(text: str) -> str:
    """Plotly reads its labels as HTML."""
    return html.escape(text, quote=False)


def write_page(
    path: Path, title: str, findings: Sequence[Finding], figure: Any, tables: Sequence[Table]
) -> None:
    """A page with one plotly figure."""
    figure.update_layout(
        template="plotly_white",
        margin={"l": 70, "r": 20, "t": 50, "b": 50},
        legend={"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
    )
    write_charts(path, title, findings, [Chart("", figure.to_plotly_json())], tables)


def write_charts(
    path: Path,
    title: str,
    findings: Sequence[Finding],
    charts: Sequence[Chart],
    tables: Sequence[Table],
    timed: bool = False,
) -> None:
    """If `timed`, the reader can have time along the axis, in place of distance."""
    from plotly.io.json import to_json_plotly
    from plotly.offline import get_plotlyjs

    template = jinja2.Template(Path(__file__).with_name("page.html").read_text("utf-8"), autoescape=True)
    figures = to_json_plotly([chart.figure for chart in charts])
    page = template.render(
        title=title,
        findings=findings,
        charts=charts,
        timed=timed,
        tables=[_shortened(table) for table in tables if table.rows],
        version=__version__,
        plotly=Markup(get_plotlyjs()),
        figures=Markup(figures.replace("<", "\\u003c")),
        script=Markup(Path(__file__).with_name("page.js").read_text("utf-8")),
    )
    with files.replacing(path) as whole:
        whole.write_text(page, "utf-8", errors="replace")


def _shortened(table: Table) -> Table:
    if len(table.rows) <= MOST_ROWS:
        return table
    title = f"{table.title}: the first {MOST_ROWS} of {len(table.rows)} (--json gives all)"
    return table._replace(title=title, rows=table.rows[:MOST_ROWS])
