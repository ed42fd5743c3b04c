"""One self-contained, printable HTML page. Everything given to it is plain text, never markup or mathtext."""

import base64
import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import tomli_w
from matplotlib.figure import Figure

from fewave import __version__
from fewave.base.text import write_text
from fewave.report.images import png

FORMAT_VERSION = 1
FIGURE_WIDTH = 9.0  # inches; a figure of this width fills the page

_STYLE = """
:root { color-scheme: light; --ink: #1d2630; --faint: #5b6875; --rule: #d5dbe1; --accent: #1f5c8b; }
body { font: 15px/1.55 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; color: var(--ink); background: #fff;
  max-width: 60rem; margin: 0 auto; padding: 2.5rem 1.25rem; overflow-wrap: break-word; }
header { border-bottom: 3px solid var(--accent); margin-bottom: 1.5rem; }
h1 { font-size: 1.85rem; line-height: 1.2; margin: 0 0 .35rem; }
header p { color: var(--faint); margin: 0 0 .9rem; }
h2 { font-size: 1.25rem; color: var(--accent); margin: 2.2rem 0 .6rem; }
h3 { font-size: 1.02rem; margin: 1.5rem 0 .4rem; }
.warnings { background: #fff7e3; border-left: 4px solid #d9930d; padding: .6rem 1rem; margin: 1rem 0; }
.warnings ul { margin: .2rem 0 0; padding-left: 1.2rem; }
.table { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; min-width: 50%; }
th, td { padding: .3rem .8rem; text-align: left; vertical-align: top; border-bottom: 1px solid var(--rule); }
th { border-bottom: 2px solid var(--ink); font-weight: 600; vertical-align: bottom; }
th:first-child, td:first-child { padding-left: 0; }
.number { text-align: right; }
td.number { white-space: nowrap; }
figure { margin: 1.2rem 0; }
img { display: block; max-width: 100%; height: auto; }
figcaption, caption, footer { color: var(--faint); font-size: .88rem; text-align: left; }
caption { caption-side: bottom; padding-top: .4rem; }
pre { font: 12.5px/1.45 ui-monospace, Consolas, monospace; background: #f4f6f8; padding: .8rem 1rem;
  white-space: pre-wrap; }
pre.model { columns: 17rem; }
footer { border-top: 1px solid var(--rule); margin-top: 2rem; padding-top: .6rem; }
@page { margin: 18mm; }
@media print {
  body { font-size: 10pt; max-width: none; padding: 0; }
  h2, h3 { break-after: avoid; }
  figure, tr, .warnings { break-inside: avoid; }
  .table { overflow: visible; }
  pre { font-size: 8pt; }
}
"""


def new_figure(height: float = 3.6, width: float = FIGURE_WIDTH) -> Figure:
    """An empty figure, measured in inches, that lays itself out."""
    return Figure(figsize=(width, height), layout="constrained")


def number(value: object, digits: int = 3) -> str:
    """A table's cell: numbers to `digits` significant figures but never rounded left of the point; None is a dash."""
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, Real):
        return str(value)
    size = float(value)
    if not math.isfinite(size):
        return "–" if math.isnan(size) else "∞" if size > 0 else "−∞"
    if isinstance(value, Integral) or size == 0 or 10 ** (digits - 1) <= abs(size) < 1e12:
        text = f"{size + 0.0:,.0f}".replace(",", "\u202f")
    else:
        text = f"{size:#.{digits}g}".rstrip(".")
    return text.replace("-", "−")


class Page:
    """Add parts from top to bottom, then `write`."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = title
        self.figures: dict[str, Figure] = {}
        self._images: dict[str, bytes] = {}
        self._parts: list[str | tuple[str, str]] = [
            f"<header><h1>{escape(title)}</h1><p>{escape(subtitle)}</p></header>"
        ]

    def heading(self, text: str, level: int = 2) -> None:
        self._parts.append(f"<h{level}>{escape(text)}</h{level}>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def preformatted(self, text: str) -> None:
        self._parts.append(f"<pre>{escape(text)}</pre>")

    def warnings(self, texts: Iterable[str]) -> None:
        """A box of warnings, or nothing if there are none."""
        if items := "".join(f"<li>{escape(text)}</li>" for text in texts):
            self._parts.append(f'<div class="warnings"><strong>Warnings</strong><ul>{items}</ul></div>')

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[object]], caption: str = "", digits: int = 3
    ) -> None:
        """Cells are formatted by `number`. Columns that hold numbers are set flush right."""
        cells = list(rows)
        numeric = {column for row in cells for column, value in enumerate(row) if isinstance(value, Real)}

        def line(tag: str, row: Sequence[object]) -> str:
            opening = [f'<{tag} class="number">' if column in numeric else f"<{tag}>" for column in range(len(row))]
            texts = [escape(number(value, digits)) for value in row]
            return (
                "<tr>" + "".join(f"{start}{text}</{tag}>" for start, text in zip(opening, texts, strict=True)) + "</tr>"
            )

        note = f"<caption>{escape(caption)}</caption>" if caption else ""
        body = "\n".join(line("td", row) for row in cells)
        self._parts.append(
            f'<div class="table"><table>{note}<thead>{line("th", header)}</thead><tbody>\n{body}</tbody></table></div>'
        )

    def figure(self, name: str, figure: Figure, caption: str = "") -> None:
        """It is kept in `figures`, and drawn only when the page is."""
        self.figures[name] = figure
        self._parts.append((name, caption))

    def image(self, name: str) -> bytes:
        if name not in self._images:
            self._images[name] = png(self.figures[name])
        return self._images[name]

    def _embedded(self, name: str, caption: str) -> str:
        width = f"width:{min(100.0, 100 * self.figures[name].get_figwidth() / FIGURE_WIDTH):.0f}%"
        image = base64.b64encode(self.image(name)).decode("ascii")
        return (
            f'<figure><img alt="{escape(caption or "Figure")}" style="{width}" src="data:image/png;base64,{image}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def html(self, model: Mapping[str, Any] | None = None) -> str:
        """The page, closed by the resolved model (`Model.values()`) and the program's version."""
        closing = []
        if model is not None:
            closing.append("<h2>Model as computed</h2><p>All values are SI, with the defaults filled in.</p>")
            closing.append(f'<pre class="model">{escape(_toml(model))}</pre>')
        head = [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta name="generator" content="fewave {__version__}">',
            f'<meta name="format_version" content="{FORMAT_VERSION}">',
            f"<title>{escape(self._title)}</title><style>{_STYLE}</style></head><body>",
        ]
        foot = f"<footer>Computed with fewave {__version__}</footer></body></html>\n"
        parts = (part if isinstance(part, str) else self._embedded(*part) for part in self._parts)
        return "\n".join([*head, *parts, *closing, foot])

    def write(self, path: Path, model: Mapping[str, Any] | None = None) -> None:
        write_text(path, self.html(model))


def _toml(values: Mapping[str, Any]) -> str:
    """TOML with each innermost list of numbers, such as a point, on one line."""
    lines: list[str] = []
    opened = None
    for line in tomli_w.dumps(values).split("\n"):
        if line.endswith("["):
            opened = len(lines)
        elif opened is not None and line.strip() in ("]", "],"):
            items = " ".join(item.strip() for item in lines[opened + 1 :]).removesuffix(",")
            line = lines[opened] + items + line.strip()
            del lines[opened:]
            opened = None
        lines.append(line)
    return "\n".join(lines)
