"""A chart along the line: speeds on top, then the gradient, lanes of marks, and the signals with their names.

It is plain data for plotly.js. `page.js` lays out its captions, and swaps distance for time.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ssb import terms
from ssb_tools.report.page import Chart, label

RED, AMBER, GREEN, INK, BLUE, GREY = "#c62828", "#e69500", "#2e7d32", "#1f2933", "#1565c0", "#9aa5b1"
_LIGHTS = {"R": "#d32f2f", "G": "#f9c80e", "V": "#2e9e44", "d": "#333333"}

# Heights in pixels
_SPEED_PX, _GRADIENT_PX, _AXIS_PX, _LANE_PX, _LIGHT_PX, _CAPTIONS_PX = 300, 80, 50, 26, 14, 30
_LETTER_PX = 6.4
_ROOM_PX = 800  # captions that need more width than this are turned upright
_MOST_LETTERS = 40


class Mark(NamedTuple):
    m: float
    t: float | None  # None for what the train never reached
    colour: str
    symbol: str
    hover: str
    caption: str = ""


class Strip:
    def __init__(self, title: str, from_m: float, to_m: float) -> None:
        """It reads from left to right as the train runs, so `from_m` may be the greater."""
        self._title = title
        margin_m = math.copysign(max(5.0, abs(to_m - from_m) * 0.015), to_m - from_m)
        self._range = (from_m - margin_m, to_m + margin_m)
        self._traces: list[dict[str, Any]] = []
        self._captions: list[dict[str, Any]] = []
        self._lanes: list[tuple[str, Sequence[Mark]]] = []
        self._signals: list[tuple[Mapping[str, Any], float | None]] = []
        self._top_kmh = float(terms.RELEASE_KMH)
        self._has_gradient = self._has_stops = False

    def shows(self, at_m: float) -> bool:
        return min(self._range) <= at_m <= max(self._range)

    def speed(
        self,
        name: str,
        m: Sequence[float],
        t: Sequence[float] | None,
        kmh: Sequence[float | None],
        **line: Any,
    ) -> None:
        self._top_kmh = max([self._top_kmh, *filter(None, kmh)])
        self._add(m, t, y=kmh, name=name, mode="lines", line=line, hovertemplate="%{y:.1f} km/h at %{x:.0f}")

    def gradient(
        self,
        name: str,
        m: Sequence[float],
        t: Sequence[float] | None,
        permille: Sequence[float | None],
        **style: Any,
    ) -> None:
        self._has_gradient = True
        self._add(m, t, y=permille, yaxis="y2", name=name, mode="lines", hovertemplate="%{y:.1f} ‰", **style)

    def speed_marks(self, name: str, marks: Sequence[Mark], kmh: Sequence[float]) -> None:
        self._marks(marks, kmh, 13, name=name)

    def stops(self, marks: Sequence[Mark]) -> None:
        if marks:
            self._has_stops = True
            m = [mark.m for mark in marks for _ in range(3)]
            t = [mark.t for mark in marks for _ in range(3)]
            line = {"color": GREY, "width": 1}
            self._add(
                m,
                t,
                y=[0, 1000, None] * len(marks),
                mode="lines",
                line=line,
                hoverinfo="skip",
                showlegend=False,
            )
            self._marks(marks, [0] * len(marks), 10, name="Stop", cliponaxis=False)
            self._caption(((mark.m, mark.t, mark.caption) for mark in marks), yref="paper", y=1, ay=-14)

    def lane(self, name: str, marks: Sequence[Mark]) -> None:
        if marks:
            self._lanes.append((name, marks))

    def signals(self, points: Iterable[Mapping[str, Any]], time_at: Callable[[float], float | None]) -> None:
        """`points` are as `line.drawing` gives them."""
        shown = (point for point in points if terms.is_signal(point["tip"]) and self.shows(point["at_m"]))
        self._signals = [(point, time_at(point["at_m"])) for point in shown]

    def chart(self) -> Chart:
        """The lanes' axis counts pixels, downwards from its top."""
        ticks = {}
        for index, (name, marks) in enumerate(self._lanes):
            ticks[name] = down_px = (index + 0.5) * _LANE_PX
            self._marks(marks, [down_px] * len(marks), 10, yaxis="y3", showlegend=False)
            self._caption(
                ((mark.m, mark.t, mark.caption) for mark in marks), yref="y3", y=down_px, beside=True
            )
        lanes_px = len(self._lanes) * _LANE_PX + 1.0
        if self._signals:
            ticks["Signals"], lanes_px = self._draw_signals(lanes_px)
        gradient_px = _GRADIENT_PX * self._has_gradient
        plot_px = _SPEED_PX + gradient_px + _AXIS_PX + lanes_px
        top_px = 36 + _CAPTIONS_PX * self._has_stops

        def domain(from_px: float, height_px: float) -> tuple[float, float]:
            return max(0.0, 1 - (from_px + height_px) / plot_px), 1 - from_px / plot_px

        fixed = {"fixedrange": True, "anchor": "x", "gridcolor": "#edf0f3"}
        layout = {
            "height": plot_px + top_px + 8,
            "margin": {"l": 70, "r": 20, "t": top_px, "b": 8, "autoexpand": False},
            "legend": {"orientation": "h", "x": 0, "y": 1 + (top_px - 30) / plot_px, "yanchor": "bottom"},
            "hovermode": "closest",
            "xaxis": {
                "range": self._range,
                "anchor": "y2" if self._has_gradient else "y",
                "title": {"text": "Distance, m", "standoff": 4},
                "tickformat": "~f",
                "zeroline": False,
                "gridcolor": "#edf0f3",
            },
            "yaxis": fixed
            | {
                "domain": domain(0, _SPEED_PX),
                "range": (0, self._top_kmh * 1.06 + 1),
                "title": {"text": "km/h"},
            },
            "yaxis3": fixed
            | {
                "domain": domain(plot_px - lanes_px, lanes_px),
                "range": (lanes_px, 0),
                "tickvals": list(ticks.values()),
                "ticktext": list(ticks),
                "zeroline": False,
            },
        }
        if self._has_gradient:
            layout["yaxis2"] = fixed | {
                "domain": domain(_SPEED_PX + 14, gradient_px - 14),
                "title": {"text": "‰"},
            }
        return Chart(self._title, {"data": self._traces, "layout": layout, "captions": self._captions})

    def _draw_signals(self, top_px: float) -> tuple[float, float]:
        """The first light is on top. Returns how far down the lowest light is, and the names end."""
        marks, heights_px, captions = [], [], []
        most_lights = max(terms.ASPECT_NAMES[point["aspect"]].count("/") + 1 for point, _ in self._signals)
        foot_px = top_px + most_lights * _LIGHT_PX
        for point, t_s in self._signals:
            shows = terms.ASPECT_NAMES[point["aspect"]]
            lights = shows.split("/")
            if point.get("becomes") is not None:
                shows += f", then {terms.ASPECT_NAMES[point['becomes']]}"
            name = point.get("name") or ""
            name = "" if name == f"pi {point['nid_pi']}" else name
            hover = (
                f"{name + ': ' if name else ''}{terms.TIP_NAMES[point['tip']]} {point['nid_pi']} at {shows}"
            )
            marks += [Mark(point["at_m"], t_s, _LIGHTS[light[0]], "circle", hover) for light in lights]
            heights_px += [foot_px - index * _LIGHT_PX for index in range(len(lights))][::-1]
            captions.append((point["at_m"], t_s, f"{_shortened(name)} · {shows}" if name else shows))
        self._marks(marks, heights_px, 12, yaxis="y3", showlegend=False)
        widths_px = [len(text) * _LETTER_PX for _, _, text in captions]
        upright = sum(widths_px) > _ROOM_PX
        self._caption(
            captions, yref="y3", y=foot_px + _LIGHT_PX / 2, ay=22 if upright else 10, upright=upright
        )
        return foot_px, foot_px + (max(widths_px) + 40 if upright else 44)

    def _add(self, m: Sequence[float], t: Sequence[float | None] | None, **trace: Any) -> None:
        self._traces.append({"type": "scatter", "x": m, "t": t, **trace})

    def _marks(self, marks: Sequence[Mark], y: Sequence[float], size: int, **trace: Any) -> None:
        if marks:
            m, t, colours, symbols, hovers, _ = zip(*marks, strict=True)
            marker = {"color": colours, "symbol": symbols, "size": size, "line": {"color": INK, "width": 0.5}}
            texts = [label(hover).replace(". ", ".<br>") for hover in hovers]
            self._add(m, t, y=y, mode="markers", marker=marker, hovertext=texts, hoverinfo="text", **trace)

    def _caption(self, captions: Iterable[tuple[float, float | None, str]], **style: Any) -> None:
        items = [{"m": m, "t": t, "text": text, "html": label(text)} for m, t, text in captions if text]
        if items:
            self._captions.append({"items": items, **style})


def _shortened(name: str) -> str:
    return name if len(name) <= _MOST_LETTERS else name[: _MOST_LETTERS - 1] + "…"
