"""Arrays saved by NumPy, by MATLAB or in HDF5, as tables. Their names are headings; scalars and texts are titles."""

import io
import math
import zipfile
from typing import Any

import numpy as np

from signals.errors import SignalError
from signals.limits import MAX_BYTES, MAX_COLUMNS, check_table_size
from signals.tables.headings import parse_heading
from signals.tables.table import Table

_HDF5 = b"\x89HDF"


def array_format(content: bytes) -> str | None:
    if content.startswith(b"\x93NUMPY") or (content.startswith(b"PK\x03\x04") and b".npy" in content[:200]):
        return "NumPy"
    if content.startswith((b"MATLAB 5.0", b"MATLAB 7.3")):
        return "MATLAB"
    return "HDF5" if content.startswith(_HDF5) else None


def array_table(content: bytes, kind: str) -> Table:
    load = _numpy if kind == "NumPy" else _hdf5 if _HDF5 in (content[:4], content[512:516]) else _matlab
    try:
        entries = load(io.BytesIO(content))
    except SignalError:
        raise
    except Exception as error:  # these libraries have no common base for their errors
        raise SignalError(f"not readable as a {kind} file; get it again, or save the samples as text") from error
    titles, columns, names = [], [], []
    for name, entry in entries.items():
        array = np.squeeze(entry)
        if array.ndim == 0 and array.dtype.kind in "iufSU":
            titles.append(f"{name} = {array.item().decode('utf-8', 'replace') if array.dtype.kind == 'S' else array}")
        elif array.dtype.kind in "iuf" and array.ndim in (1, 2) and array.size:
            found = np.atleast_2d(array if array.shape[0] < array.shape[-1] else array.T)
            columns += list(found[: MAX_COLUMNS + 1])
            names += [name if len(found) == 1 else ""] * len(found)
            titles += [name] * (len(found) > 1)
        else:
            raise SignalError(
                f"{name or 'the content'!r} in this {kind} file is no plain array; save the samples as text"
            )
    if len({len(column) for column in columns}) != 1 or len(columns) > MAX_COLUMNS:
        raise SignalError(f"this {kind} file holds no array, or some of different lengths; keep only times and samples")
    values = np.column_stack(columns).astype(np.float64)
    if not np.isfinite(values).all():
        raise SignalError(f"this {kind} file holds a value that is not a finite number; correct it")
    return Table(values, list(range(1, len(values) + 1)), list(map(parse_heading, names)), titles, remarks=titles)


def _numpy(file: io.BytesIO) -> dict[str, Any]:
    if not file.getvalue().startswith(b"PK"):
        return {"": np.load(file, allow_pickle=False)}
    if sum(member.file_size for member in zipfile.ZipFile(file).infolist()) > MAX_BYTES:
        raise SignalError(f"unpacks to more than the limit of {MAX_BYTES // 2**20} MiB; keep only times and samples")
    file.seek(0)
    return dict(np.load(file, allow_pickle=False))


def _matlab(file: io.BytesIO) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    check_table_size(0, sum(math.prod(shape) for _, shape, _ in whosmat(file)))
    return {name: value for name, value in loadmat(file).items() if not name.startswith("__")}


def _hdf5(file: io.BytesIO) -> dict[str, Any]:
    import h5py

    entries: dict[str, Any] = {}

    def take(path: str, item: Any) -> None:
        notes = dict(item.attrs)
        if isinstance(item, h5py.Dataset):
            if item.external or item.is_virtual:
                raise SignalError(f"{path!r} lies in another file; save the samples in this one")
            check_table_size(0, item.nbytes // 8 + sum(map(np.size, entries.values())))
            unit = next((notes.pop(key) for key in list(notes) if key.lower() in ("unit", "units")), "")
            unit, value = unit.decode() if isinstance(unit, bytes) else unit, item[()]
            if notes.get("MATLAB_class") == b"char":
                value = "".join(map(chr, value.ravel()))
            entries[f"{path} [{unit}]" if unit else path] = value
        entries.update({key: note for key, note in notes.items() if np.size(note) == 1 and "MATLAB" not in key})

    with h5py.File(file, "r") as root:
        take("", root)
        root.visititems(take)
    return entries
