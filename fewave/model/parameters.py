"""A law's parameters, from the keys of a material to SI, in the forms that the law declares."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from constitutive.laws.law import Form, forms_of
from fewave.model.table import BadKey, unknown
from fewave.model.units import to_si


def converted(key: str, value: Any, dimension: str) -> float:
    try:
        return to_si(value, dimension)
    except ValueError as error:
        raise BadKey(key, str(error)) from None


def parameters_in_si(kind: Any, values: Mapping[str, Any], others: list[str], prefix: str = "") -> dict[str, Any]:
    """The parameters of the dataclass `kind`. `others` are the keys that the material itself holds."""
    forms, found = forms_of(kind), {}
    for key, value in values.items():
        if key not in forms:
            raise BadKey(prefix + key, unknown(key, [*forms, *others]))
        if (value := _in_form(prefix + key, value, forms[key])) is not None:
            found[key] = value
    for field in dataclasses.fields(kind):
        if field.name not in (*found, *others) and field.default is dataclasses.MISSING:
            raise BadKey(prefix + field.name, "this value is missing; add it")
    return found


def _in_form(key: str, value: Any, form: Form) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if form.group is not None:
        if isinstance(value, Mapping):
            return parameters_in_si(form.group, value, [], f"{key}.")
        if value is None or value is False:
            return None
        raise BadKey(key, "expected a table of parameters, or false to switch it off")
    if isinstance(value, list | tuple) and form.columns:
        return _table(key, value, form.columns)
    if isinstance(value, str) and form.words and (value in form.words or form.dimension is None):
        if value not in form.words:
            raise BadKey(key, unknown(value, form.words, "name"))
        return value
    if form.dimension is None:
        raise BadKey(key, f"expected {'a name or ' * bool(form.words)}a list of rows, not {value!r:.60}")
    if not form.is_list:
        return converted(key, value, form.dimension)
    if not isinstance(value, list | tuple):
        raise BadKey(key, f"expected a list of numbers in [brackets], not {value!r:.60}")
    return tuple(converted(f"{key}[{number}]", item, form.dimension) for number, item in enumerate(value, 1))


def _table(key: str, rows: Any, columns: tuple[str, ...]) -> tuple[tuple[float, ...], ...]:
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list | tuple) or len(row) != len(columns):
            raise BadKey(f"{key}[{number}]", f"expected a row of {len(columns)} numbers, not {row!r:.60}")
    return tuple(
        tuple(converted(f"{key}[{number}]", *cell) for cell in zip(row, columns, strict=True))
        for number, row in enumerate(rows, 1)
    )


def build(kind: Any, values: Mapping[str, Any]) -> Any:
    """An instance of the dataclass `kind` from those of the `values` that it has a parameter for."""
    given = {key: (form.group, values[key]) for key, form in forms_of(kind).items() if values.get(key) is not None}
    for field in dataclasses.fields(kind):
        if field.name not in given and field.default is dataclasses.MISSING:
            raise BadKey(field.name, "this value is missing; add it")
    return kind(**{key: build(group, value) if group else value for key, (group, value) in given.items()})
