"""Output folders: checked before computing, locked while in use, and written so that a crash damages nothing.

check_destination(folder, names, force)     # at once; creates nothing
...                                         # validate the rest of the input
with claimed(folder, names, force):         # creates and locks the folder
    write_csv(folder / "table.csv", header, rows)
    write_summary(folder, summary)          # last: it marks the result as complete
"""

import errno
import os
import re
import secrets
import shutil
import sys
import tempfile
import time
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from fewave.base.errors import InputError

SUMMARY = "summary.json"
REPORT = "report.html"

_LOCK = ".fewave.lock"
_UNFINISHED = ".fewave-unfinished-"

ANIMATION_MARK = b"made by fewave"  # the comment of a GIF
_MARKS = {  # near the start of a file of each name or kind that this program has written
    "refinement.csv": rb"^\W*elements[,;]resolved_frequency[,;]",
    ".html": rb'<meta name="generator" content="fewave ',
    ".gif": ANIMATION_MARK,
    ".vtkhdf": rb"(?s)format_version\0.*program_version\0",
}
_MARK_WITHIN = 65536  # bytes
RETRY_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0, 1.0, 2.0)  # s: on Windows a virus scanner holds a new file for a while


def check_destination(folder: Path, names: Iterable[str] = (SUMMARY, REPORT), force: bool = False) -> None:
    """Refuse a folder that cannot take the files `names`, or that holds one of them already. Creates nothing."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if _exists(path))
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, not a folder; choose another folder with --out")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"{nearest} is not writable; choose another folder with --out")
        for path in (folder / name for name in names):
            if not force and _exists(path):
                raise InputError(
                    f"{folder} already holds a result ({path.name}); "
                    "add --force to overwrite it, or choose another folder with --out"
                )
            if path.suffix and path.is_dir():
                raise InputError(f"{path} is a folder, where a file must be written; move it, or choose another --out")
            if path.is_file() and _is_held(path):
                raise InputError(f"{path} is open in another program; close it, or choose another folder with --out")
    except (OSError, StopIteration) as error:
        raise _unusable(folder, error) from error


def _exists(path: Path) -> bool:
    """Unlike Path.exists, this sees broken links and does not hide a name that the system refuses."""
    try:
        path.lstat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    return True


def _is_held(path: Path) -> bool:
    """Windows neither replaces nor renames a file that a spreadsheet or a viewer has open."""
    if sys.platform == "win32":
        try:
            _patiently(lambda: os.rename(path, path))
        except PermissionError:
            return True
    return False


def _patiently(change: Callable[[], None]) -> None:
    """Try again for some seconds while the system refuses."""
    for pause in RETRY_PAUSES:
        with suppress(PermissionError):
            return change()
        time.sleep(pause)
    change()


def _unusable(folder: Path, error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or "there is no such drive"
    return InputError(f"cannot write to {folder}: {reason}; choose another folder with --out")


@contextmanager
def claimed(folder: Path, names: Iterable[str] = (SUMMARY, REPORT), force: bool = False) -> Iterator[Path]:
    """Check, create and lock a folder. Nothing in it is deleted: `force` only allows `names` to be replaced."""
    names = tuple(names)
    check_destination(folder, names, force)
    with locked(folder):
        check_destination(folder, names, force)  # another job may have finished in between
        yield folder


@contextmanager
def locked(folder: Path) -> Iterator[Path]:
    """Create a folder and keep other jobs out of it. A folder that was created here and stays empty is removed.

    The lock is the operating system's, so it ends with its process. On a drive without locks the job runs unlocked.
    """
    created = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            descriptor, exclusive = _acquire(folder / _LOCK)
        except OSError as error:
            raise _unusable(folder, error) from error
        try:
            if exclusive:
                remove_files(folder, [path.name for path in folder.glob(f"{_UNFINISHED}*")])
            yield folder
        finally:
            _release(descriptor, folder / _LOCK)
    finally:
        for path in created:
            with suppress(OSError):
                path.rmdir()


def _acquire(path: Path) -> tuple[int, bool]:
    """An open lock file, and whether the drive could lock it."""
    for _ in range(100):
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            _lock(descriptor)
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EAGAIN, errno.EDEADLK):
                return descriptor, False
            os.close(descriptor)
            break
        with suppress(FileNotFoundError):  # the job before may have removed the file since it was opened
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor, True
        os.close(descriptor)
    raise InputError(
        f"another fewave job is writing to {path.parent}; wait until it ends, or choose another folder with --out"
    )


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _release(descriptor: int, path: Path) -> None:
    """Windows removes only a file that nobody has open; elsewhere it must go while it is still locked."""
    if sys.platform == "win32":
        os.close(descriptor)
    with suppress(OSError):
        path.unlink()
    if sys.platform != "win32":
        os.close(descriptor)


class TemporaryFolder:
    """One that is removed with the last reference to this object, and without a warning."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="fewave-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


def remove_files(folder: Path, names: Iterable[str]) -> None:
    """Remove the named files of an earlier result where they exist. Folders and all other files stay."""
    for path in (folder / name for name in names):
        if not path.is_dir():
            try:
                _patiently(partial(path.unlink, missing_ok=True))
            except OSError as error:
                raise _not_written(path, error) from error


def remove_own_files(folder: Path, names: Iterable[str]) -> None:
    """As `remove_files`, but only those files that bear this program's mark."""
    for path in (folder / name for name in names):
        if path.is_file():
            with path.open("rb") as file:
                is_own = re.search(_MARKS.get(path.name) or _MARKS[path.suffix], file.read(_MARK_WITHIN))
            if is_own:
                remove_files(folder, [path.name])


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write and close; it then replaces `path`. After any failure `path` is as it was."""
    temporary = path.with_name(f"{_UNFINISHED}{secrets.token_hex(4)}{path.suffix}")
    try:
        yield temporary
        _patiently(lambda: _flush(temporary, os.O_RDWR))
        _patiently(lambda: os.replace(temporary, path))
    except OSError as error:
        is_explained = error.strerror is None and error.errno is not None
        if is_explained or (error.filename is not None and Path(os.fsdecode(error.filename)) != temporary):
            raise
        raise _not_written(path, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()
    with suppress(OSError):  # Windows and some network drives cannot flush a folder
        _flush(path.parent, os.O_RDONLY)


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


def _not_written(path: Path, error: OSError) -> OSError:
    remedy = ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        remedy = "; free some space, or choose another folder with --out"
    elif isinstance(error, PermissionError):
        remedy = "; close it if it is open in another program"
    failure = OSError(f"cannot write {path}: {error.strerror or error}{remedy}")
    failure.errno = error.errno
    return failure
