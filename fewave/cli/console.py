"""Standard output and error that take any character, and whose failure does not end a run."""

import codecs
import errno
import io
import os
import sys
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

_SPELLED = {
    "−": "-",
    "–": "-",
    "─": "-",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "→": "->",
    "′": "'",
    "×": "x",
    "·": "*",
    "°": "o",
}
_READER_GONE = (errno.EPIPE, errno.EINVAL, errno.EBADF)  # Windows reports a closed pipe as EINVAL


def _spelled(letter: str) -> str:
    """χ is "chi", and F₁ is "F1"."""
    name = unicodedata.name(letter, "")
    if name.startswith("GREEK ") and " LETTER " in name:
        word = name.partition(" LETTER ")[2].split()[0]
        return word.title() if "CAPITAL" in name else word.lower()
    bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _SPELLED.get(letter) or bare or letter.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelled, error.object[error.start : error.end])).encode("ascii"), error.end


codecs.register_error("fewave.spell_out", _spell_out)


class _Forgiving:
    """A text stream that drops what it is given once it has failed in a way that `forgives` accepts."""

    def __init__(self, stream: TextIO, forgives: Callable[[OSError], bool]) -> None:
        self._stream, self._forgives = stream, forgives

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._forgiven():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._forgiven():
            self._stream.flush()

    @contextmanager
    def _forgiven(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            with suppress(OSError), open(os.devnull, "wb") as nothing:  # or Python fails again as it exits
                os.dup2(nothing.fileno(), self._stream.fileno())
            if not self._forgives(error):
                raise


@contextmanager
def forgiving_console() -> Iterator[None]:
    """Progress and warnings that cannot be shown are dropped. The answer is dropped only if nobody reads it."""
    streams = sys.stdout, sys.stderr
    sys.stdout = _Forgiving(_prepared(sys.stdout), lambda error: error.errno in _READER_GONE)
    sys.stderr = _Forgiving(_prepared(sys.stderr), lambda error: True)
    try:
        yield
    finally:
        sys.stdout, sys.stderr = streams


def _prepared(stream: TextIO | None) -> TextIO:
    """Redirected text is UTF-8, unless the user has chosen an encoding."""
    if stream is None:  # this also keeps a result file from getting the closed stream's number
        return open(os.open(os.devnull, os.O_WRONLY), "w", encoding="utf-8", errors="replace", closefd=False)
    if isinstance(stream, io.TextIOWrapper):
        is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
        stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="fewave.spell_out")
    return stream
