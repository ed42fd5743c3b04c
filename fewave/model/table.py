"""The base of every table in a model or study file, and the wording of its errors."""

import difflib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError, ValidationInfo
from pydantic import model_validator as validator


class BadKey(ValueError):
    """Raised in a table's validator to blame one of its keys."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def unknown(word: str, known: Iterable[str], kind: str = "key") -> str:
    """The message for a misspelt word, with the nearest known one."""
    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), by_lower, n=1)
    remedy = f"did you mean {by_lower[close[0]]!r}?" if close else f"use one of {', '.join(by_lower.values())}"
    return f"unknown {kind} {word!r}; {remedy}"


class Table(BaseModel):
    """An immutable table that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
    shorthand: ClassVar[tuple[str, ...]] = ()  # keys that are replaced by others before the table is read

    @validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        if isinstance(values, dict) and cls.model_config["extra"] == "forbid":
            for key in values:
                if key not in cls.model_fields:
                    raise BadKey(str(key), unknown(str(key), [*cls.model_fields, *cls.shorthand]))
        return values

    def given(self, *keys: str) -> list[str]:
        """Those of `keys` that have a value."""
        return [key for key in keys if getattr(self, key) is not None]


def explain(error: ValidationError) -> str:
    """One line that names the dotted key of the first fault and its remedy."""
    key, message = fault_of(error)
    return f"{key}: {message}" if key else message


def fault_of(error: ValidationError) -> tuple[str, str]:
    """The dotted key of the first fault, and what is wrong with it."""
    fault = error.errors()[0]
    parts = list(fault["loc"])
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, BadKey):
        parts.append(cause.key)
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts).lstrip(".")
    if cause is not None:
        message = str(cause)
    elif fault["type"] == "missing":
        message = "this value is missing; add it"
    elif fault["type"] in ("model_type", "dict_type"):
        message = f"expected a table of keys, not {fault['input']!r:.60}"
    else:
        message = f"{fault['msg'].replace('Input should', 'must').replace('tuple', 'list')}, not {fault['input']!r:.60}"
    return key, message


def folder_of(info: ValidationInfo) -> Path:
    """The folder that paths are relative to: the file's, or the current one for a model built in Python."""
    return Path((info.context or {}).get("folder", "."))


def _absolute(path: str, info: ValidationInfo) -> str:
    if any(character < " " for character in path):
        raise ValueError(f"{path!r} holds a backslash escape; write a Windows path in 'single quotes' or with /")
    return str((folder_of(info) / Path(path).expanduser()).absolute())


def path_as_text(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else value


FilePath = Annotated[str, BeforeValidator(path_as_text), AfterValidator(_absolute)]
