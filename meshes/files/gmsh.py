"""Gmsh's MSH format: versions 2, 4.0 and 4.1, as text or binary, for reading; 2.2 as text for writing."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..boundary import free_edges
from ..mesh import Floats, Ints, Mesh, MeshError
from .assembly import SOLID_CELLS, Listing, Numbering
from .text import decode, number

# Element type: number of corners (1 for a point, 2 for a line), number of nodes.
TYPES = {15: (1, 1), 1: (2, 2), 8: (2, 3), 26: (2, 4), 27: (2, 5), 28: (2, 6)}
TYPES |= {2: (3, 3), 9: (3, 6), 20: (3, 9), 21: (3, 10), 22: (3, 12), 23: (3, 15), 24: (3, 15), 25: (3, 21)}
TYPES |= {3: (4, 4), 16: (4, 8), 10: (4, 9), 39: (4, 12), 36: (4, 16), 40: (4, 16), 37: (4, 25), 38: (4, 36)}
SOLID_TYPES = {4, 5, 6, 7, 11, 12, 13, 14, 17, 18, 19, 29, 30, 31, 92, 93}
HEADER = re.compile(rb"\$MeshFormat\s+(\d(?:\.\d)?)\d*\s+([01])\s+(\d+)[ \t]*\r?\n", re.IGNORECASE)


class Block(NamedTuple):
    """Elements of one type and the same physical groups."""

    kind: int
    groups: tuple[int, ...]
    numbers: Ints
    nodes: Ints


def is_gmsh(start: bytes) -> bool:
    """Whether a file begins like a Gmsh mesh."""
    return b"$MeshFormat" in start or "$meshformat" in decode(start).lower()


def _shape(kind: int) -> tuple[int, int]:
    if kind not in TYPES:
        unknown = f"element type {kind} is not known: export triangles or quadrilaterals of first or second order"
        raise MeshError(SOLID_CELLS if kind in SOLID_TYPES else unknown)
    return TYPES[kind]


class _Section:
    """The numbers between $Name and $EndName, taken one after another. `order` is the byte order, or "" for text."""

    def __init__(self, data: bytes, name: str, order: str, size_bytes: int) -> None:
        self.name, self.order, self.position = name, order, 0
        self.codes = {"int": "i4", "size": f"u{size_bytes}", "real": "f8"}
        start, stop = _span(data, name)
        self.body = data[start:stop]
        self.values = np.empty(0) if order else _numbers(self.body, data.count(b"\n", 0, start) + 1)

    def damaged(self) -> MeshError:
        return MeshError(f"${self.name} does not hold what its counts announce: the file is damaged; export it again")

    def records(self, count: int, *fields: tuple[str, int]) -> list[np.ndarray]:
        """For `count` records of fields (type, width), an array (count, width) for each field."""
        widths = [width * (np.dtype(self.codes[kind]).itemsize if self.order else 1) for kind, width in fields]
        start, self.position = self.position, self.position + count * sum(widths)
        source = np.frombuffer(self.body, np.uint8) if self.order else self.values
        if min(count, *widths) < 0 or max(self.position, *widths) > len(source):
            raise self.damaged()
        table = source[start : self.position].reshape(count, sum(widths))
        columns = np.split(table, np.cumsum(widths)[:-1], axis=1)
        return [self._typed(column, kind) for column, (kind, _) in zip(columns, fields, strict=True)]

    def _typed(self, column: np.ndarray, kind: str) -> np.ndarray:
        if self.order:
            column = np.frombuffer(column.tobytes(), self.order + self.codes[kind]).reshape(
                len(column), -1 if column.size else 0
            )
        if kind == "real":
            return column.astype(float)
        if not ((np.abs(column) < 2**53) & (column == np.floor(column))).all():
            raise self.damaged()
        return column.astype(np.int64)

    def take(self, kind: str, count: int = 1) -> list[int]:
        """The next few numbers."""
        return list(self.records(count, (kind, 1))[0].ravel().tolist())

    def count_line(self) -> int:
        """The count that opens a section of version 2, which is text even in a binary file."""
        if not self.order:
            return self.take("size")[0]
        if not (line := re.match(rb"\s*(\d{1,15})\r?\n", self.body)):
            raise self.damaged()
        self.position = line.end()
        return int(line[1])

    def finish(self, complete: bool = True) -> None:
        """Refuse a section with numbers left over."""
        if not complete or (self.body[self.position :].strip() if self.order else self.position < len(self.values)):
            raise self.damaged()


def _span(data: bytes, name: str) -> tuple[int, int]:
    opening = re.search(rb"\$%s[ \t]*\r?\n" % name.encode(), data, re.IGNORECASE)
    closing = opening and re.compile(rb"\$End%s\b" % name.encode(), re.IGNORECASE).search(data, opening.end())
    if not opening or not closing:
        raise MeshError(f"${'End' if opening else ''}{name} is missing: the file is cut short; export the mesh again")
    if data.find(b"$" + name.encode() + b"\n", closing.end()) >= 0:
        raise MeshError(f"${name} occurs twice: export the mesh as one piece")
    return opening.end(), closing.start()


def _numbers(body: bytes, first_line: int) -> Floats:
    with suppress(ValueError):
        return np.array(body.replace(b"_", b"?").split(), dtype=float)
    lines = enumerate(body.decode(errors="replace").split("\n"), first_line)
    return np.array([number(word, line) for line, text in lines for word in text.split()])


def read(data: bytes) -> Listing:
    """The nodes, cells and physical groups of a file."""
    header, order = HEADER.search(data[:4096]), ""
    if header and header[2] == b"1":
        order = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}.get(data[header.end() : header.end() + 4], "?")
    else:
        header = HEADER.search(data := decode(data).encode())
    if (
        not header
        or order == "?"
        or header[3] not in (b"4", b"8")
        or not 2 <= float(header[1]) <= 4.1
        or header[1][:1] == b"3"
    ):
        raise MeshError("its $MeshFormat is damaged or not known: export the mesh in Gmsh's format 2.2 or 4.1")
    if b"$PartitionedEntities" in data:
        raise MeshError("the mesh is partitioned: export it as one piece")
    if b"$ParametricNodes" in data:
        raise MeshError("it has parametric nodes: export the mesh without them, or in format 4.1")
    version, size_bytes = float(header[1]), int(header[3])
    nodes, elements = (_Section(data, name, order, size_bytes) for name in ("Nodes", "Elements"))
    if version < 4:
        numbers, points = nodes.records(nodes.count_line(), ("int", 1), ("real", 3))
        blocks = list(_binary_elements_2(elements) if order else _text_elements_2(elements))
    else:
        groups = _entities(_Section(data, "Entities", order, size_bytes), version) if b"$Entities" in data else {}
        numbers, points = _nodes_4(nodes, version)
        blocks = list(_elements_4(elements, version, groups))
    nodes.finish()
    elements.finish()
    return _listing(points, Numbering(numbers.ravel(), "node"), blocks, _names(data))


def _names(data: bytes) -> dict[tuple[int, int], str]:
    """The names of physical groups by dimension and number. Version 2.0 gives no dimension: −1."""
    if not re.search(rb"\$(End)?PhysicalNames", data, re.IGNORECASE):
        return {}
    count, *lines = [
        line for line in decode(data[slice(*_span(data, "PhysicalNames"))]).split("\n") if line.strip()
    ] or [""]
    rows = [re.fullmatch(r'(?:([0-3])\s+)?(\d{1,15})\s+["“„](.*)["”“]', line.strip()) for line in lines]
    if count.strip().lstrip("0") != str(len(rows)).lstrip("0") or not all(rows):
        raise MeshError('$PhysicalNames is damaged: it needs a count, then lines such as 2 1 "sand"')
    return {(int(row[1] or -1), int(row[2])): row[3] for row in rows if row}


def _by_group(kind: int, numbers: Ints, tags: Ints, nodes: Ints) -> Iterator[Block]:
    """Blocks of version 2, in which an element's first tag is its physical group."""
    group = tags[:, 0] if tags.size else np.zeros(len(numbers), dtype=int)
    for part in np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(group)) + 1):
        yield Block(kind, tuple(group[part[:1]].tolist()), numbers[part, 0], nodes[part])


def _like_records(values: np.ndarray, start: int, stride: int, key: slice, most: int) -> int:
    """How many records from `start` on agree in their `key` fields, found in time proportional to the answer."""
    count = 1
    while True:
        table = values[start : start + min(4 * count, most, (len(values) - start) // stride) * stride].reshape(
            -1, stride
        )
        alike = (table[:, key] == table[:1, key]).all(axis=1)
        if not alike.all() or len(table) <= count:
            return max(int(np.argmin(np.append(alike, False))), 1)
        count = len(table)


def _text_elements_2(section: _Section) -> Iterator[Block]:
    left = section.count_line()
    while left > 0:
        _, kind, tags = section.take("int", 3)
        section.position -= 3
        if not 0 <= tags < 1000:
            raise section.damaged()
        width = _shape(kind)[1]
        count = _like_records(section.values, section.position, 3 + tags + width, slice(1, 3), left)
        head, labels, nodes = section.records(count, ("int", 3), ("int", tags), ("int", width))
        yield from _by_group(kind, head, labels, nodes)
        left -= count


def _binary_elements_2(section: _Section) -> Iterator[Block]:
    left = section.count_line()
    words = np.frombuffer(section.body, "i4", (len(section.body) - section.position) // 4, section.position)
    origin = section.position
    while left > 0:
        kind, count, tags = section.take("int", 3)
        if not (0 < count <= left and 0 <= tags < 1000):
            raise section.damaged()
        fields = [("int", 1), ("int", tags), ("int", _shape(kind)[1])]
        if count == 1:  # Gmsh itself repeats the header for every element
            section.position -= 12
            count = _like_records(words, (section.position - origin) // 4, 4 + tags + fields[2][1], slice(0, 3), left)
            fields.insert(0, ("int", 3))
        yield from _by_group(kind, *section.records(count, *fields)[-3:])
        left -= count


def _entities(section: _Section, version: float) -> dict[tuple[int, int], tuple[int, ...]]:
    """The physical groups of each geometrical entity, by its dimension and number."""
    groups = {}
    for dimension, count in enumerate(section.take("size", 4)):
        for _ in range(count):
            (entity,) = section.take("int")
            section.take("real", 3 if dimension == 0 and version > 4 else 6)
            groups[dimension, entity] = tuple(section.take("int", *section.take("size")))
            if dimension > 0:
                section.take("int", *section.take("size"))
    section.finish()
    return groups


def _block_headers(section: _Section, version: float) -> Iterator[tuple[int, int, int, int]]:
    """Dimension, entity, type (for nodes: whether parametric) and count of each block of version 4."""
    blocks, left, *_ = section.take("size", 4 if version > 4 else 2)
    for _block in range(blocks):
        dimension, entity, kind = section.take("int", 3)
        (count,) = section.take("size")
        left -= count
        if count:
            yield (dimension, entity, kind, count) if version > 4 else (entity, dimension, kind, count)
    section.finish(left == 0)


def _nodes_4(section: _Section, version: float) -> tuple[Ints, Floats]:
    numbers, points = [np.empty((0, 1), dtype=np.int64)], [np.empty((0, 3))]
    for dimension, _, parametric, count in _block_headers(section, version):
        coordinates = ("real", 3 + (min(max(dimension, 0), 3) if parametric else 0))
        if version > 4:
            block = section.records(count, ("size", 1)) + section.records(count, coordinates)
        else:
            block = section.records(count, ("int", 1), coordinates)
        numbers.append(block[0])
        points.append(block[1][:, :3])
    return np.concatenate(numbers), np.concatenate(points)


def _elements_4(section: _Section, version: float, groups: dict[tuple[int, int], tuple[int, ...]]) -> Iterator[Block]:
    for dimension, entity, kind, count in _block_headers(section, version):
        (table,) = section.records(count, ("size" if version > 4 else "int", 1 + _shape(kind)[1]))
        yield Block(kind, groups.get((dimension, entity), ()), table[:, 0], table[:, 1:])


def _listing(points: Floats, numbering: Numbering, blocks: list[Block], names: dict[tuple[int, int], str]) -> Listing:
    listing = Listing(points)
    for block in blocks:
        corners, members = TYPES[block.kind][0], numbering.find(block.nodes, "an element")
        dimension = min(corners - 1, 2)
        if dimension == 2:
            members = listing.add_cells(members, corners, block.numbers)
        for group in map(abs, filter(None, block.groups)):
            # Points are numbered apart from lines, but both become groups of nodes.
            name = names.get((dimension, group)) or names.get((-1, group)) or f"{'' if dimension else 'point '}{group}"
            (listing.cell_groups if dimension == 2 else listing.node_groups).setdefault(name, []).append(members)
    return listing


def write(mesh: Mesh) -> str:
    """The mesh in version 2.2, which lists a cell once for each of its groups."""
    names, rows = [], []
    edges = free_edges(mesh).nodes
    for tag, (name, nodes) in enumerate(mesh.node_groups.items(), len(mesh.cell_groups) + 1):
        lines = edges[np.isin(edges, nodes).all(axis=1)]
        for dimension, kind, members in ((1, 1, lines), (0, 15, np.setdiff1d(nodes, lines)[:, None])):
            names += [f'{dimension} {tag} "{name}"'] * bool(len(members))
            rows += [(kind, tag, member) for member in (members + 1).tolist()]
    tags: list[list[int]] = [[] for _ in mesh.cells]
    for tag, (name, cells) in enumerate(mesh.cell_groups.items(), 1):
        names.append(f'2 {tag} "{name}"')
        for cell in cells.tolist():
            tags[cell].append(tag)
    shapes = [(2, cell[:3]) if cell[2] == cell[3] else (3, cell) for cell in (mesh.cells + 1).tolist()]
    rows = [(kind, tag, cell) for (kind, cell), own in zip(shapes, tags, strict=True) for tag in own or [0]] + rows
    sections = {
        "PhysicalNames": names,
        "Nodes": [f"{k} {x!r} {y!r} 0" for k, (x, y) in enumerate(mesh.nodes.tolist(), 1)],
        "Elements": [
            f"{k} {kind} 2 {tag} {tag or len(names) + 1} {' '.join(map(str, nodes))}"
            for k, (kind, tag, nodes) in enumerate(rows, 1)
        ],
    }
    parts = [
        "\n".join([f"${name}", str(len(lines)), *lines, f"$End{name}\n"]) for name, lines in sections.items() if lines
    ]
    return "".join(["$MeshFormat\n2.2 0 8\n$EndMeshFormat\n", *parts])
