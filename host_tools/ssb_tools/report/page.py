"""The page that every report shares. All text is escaped, in the page and in the chart."""

import html
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup

from ssb import __version__
from ssb_tools import files

Finding = tuple[str, str]  # tone (good, warn, bad, quiet or nothing) and text

MOST_ROWS = 5000

# Plotly's own set has a button that uploads the chart.
_CHART = {"displaylogo": False, "modeBarButtons": [["zoom2d", "pan2d", "resetScale2d", "toImage"]]}


class Table(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Sequence[tuple[str, Sequence[str]]]  # tone and cells
    numbers: int = 0  # how many of the first columns hold numbers


def label(text: str) -> str:
    """Plotly reads its labels as HTML."""
    return html.escape(text, quote=False)


def write_page(
    path: Path, title: str, findings: Sequence[Finding], figure: Any, tables: Sequence[Table]
) -> None:
    figure.update_layout(
        template="plotly_white",
        font={"family": "system-ui, sans-serif", "size": 13},
        margin={"l": 70, "r": 20, "t": 50, "b": 50},
        legend={"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
    )
    chart = figure.to_html(full_html=False, include_plotlyjs=True, div_id="chart", config=_CHART)
    template = jinja2.Template(Path(__file__).with_name("page.html").read_text("utf-8"), autoescape=True)
    page = template.render(
        title=title,
        findings=findings,
        chart=Markup(chart),
        tables=[_shortened(table) for table in tables if table.rows],
        version=__version__,
    )
    with files.replacing(path) as whole:
        whole.write_text(page, "utf-8", errors="replace")


def _shortened(table: Table) -> Table:
    if len(table.rows) <= MOST_ROWS:
        return table
    title = f"{table.title}: the first {MOST_ROWS} of {len(table.rows)} (--json gives all)"
    return table._replace(title=title, rows=table.rows[:MOST_ROWS])
