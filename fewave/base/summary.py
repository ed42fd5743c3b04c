"""A job's summary as a Python object: its keys are attributes, and it shows itself in a notebook."""

from collections.abc import Mapping
from html import escape
from typing import Any


class Values(dict[str, Any]):
    """A part of a summary, whose keys can also be read as attributes."""

    def __getattr__(self, key: str) -> Any:
        if key not in self:
            raise AttributeError(f"there is no {key!r}; use one of {', '.join(self)}")
        return self[key]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *filter(str.isidentifier, self)]

    def _repr_html_(self) -> str:
        return html_table(self)


def as_values(value: Any) -> Any:
    """With every mapping in it as `Values`."""
    if isinstance(value, Mapping):
        return Values({key: as_values(item) for key, item in value.items()})
    return [as_values(item) for item in value] if isinstance(value, list) else value


class Summarised:
    """What a job returns. A subclass sets `summary`, and annotates its keys so that an editor completes them."""

    summary: Values

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_") or key == "summary":
            raise AttributeError(key)
        return getattr(self.summary, key)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.summary})

    def _repr_html_(self) -> str:
        return html_table(self.summary)


def html_table(values: Mapping[str, Any], caption: str = "") -> str:
    """A summary as a notebook shows it. Parts that all have the same keys become the rows of one table."""
    parts = list(values.values())
    if parts and all(isinstance(part, Mapping) and list(part) == list(parts[0]) for part in parts):
        head = "<tr><td></td>" + "".join(f"<th>{escape(str(key))}</th>" for key in parts[0]) + "</tr>"
        rows = {name: list(part.values()) for name, part in values.items()}
    else:
        head, rows = "", {name: [value] for name, value in values.items()}
    body = (f"<tr><th>{escape(str(name))}</th>{''.join(map(_html_cell, cells))}</tr>" for name, cells in rows.items())
    return f"<table>{caption and f'<caption>{escape(caption)}</caption>'}{head}{''.join(body)}</table>"


def _html_cell(value: Any) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, Mapping):
            return html_table(value)
        if isinstance(value, list | tuple):
            return ("<br>" if any(isinstance(each, str) for each in value) else ", ").join(map(shown, value))
        return "–" if value is None else f"{value:.4g}" if isinstance(value, float) else escape(str(value))

    return f'<td style="text-align: left">{shown(value)}</td>'
