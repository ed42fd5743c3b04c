"""Abaqus input files: plane continuum elements, parts and their instances, sets, surfaces and sections."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import numpy as np

from ..mesh import Floats, Ints, Mesh, MeshError
from .assembly import SOLID_CELLS, Listing, Numbering
from .keywords import Card, Deck, fields, reals, whole

# Plane strain, plane stress and heat or seepage elements, and the shells that mesh converters write for them.
PLANE = re.compile(r"(?:CPE|CPEG|CPS|DC2D|AC2D|S|STRI|M3D|R3D)([34689])[A-Z5]*")
LINE = re.compile(r"(?:T[23]D|B[23]|R2D|RB2D|DC1D|CONN2D|SPRING|DASHPOT|MASS|ROTARYI)\w*")
INFINITE = re.compile(r"(?:CINP[ES]|ACIN2D)\w+")  # they stand for the far field; only one edge lies on the soil
OTHER_UNIT = re.compile(r"(?i)\b(?:[cm]m|(?:milli|centi)met\w+|ft|feet|inch(?:es)?)\b")
GENERATORS = {"ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy"}
MAX_SET_ENTRIES = 100_000_000


@dataclass
class Part:
    """Nodes, elements and sets under the file's own numbers. An element is a list of its nodes."""

    nodes: dict[int, list[float]] = field(default_factory=dict)
    elements: dict[int, list[int]] = field(default_factory=dict)
    lines: set[int] = field(default_factory=set)
    sets: dict[tuple[str, str], set[int]] = field(default_factory=dict)

    def copy(self) -> "Part":
        sets = {key: set(members) for key, members in self.sets.items()}
        return Part(dict(self.nodes), dict(self.elements), set(self.lines), sets)


def read(path: Path) -> Listing:
    """The nodes, cells and sets of all instances."""
    reader = _Reader()
    cards = Deck(path).cards
    for card in cards:
        reader.take(card)
    if reader.open:
        raise MeshError(f"*End {reader.open[-1].title()} is missing: the file is cut short; export the mesh again")
    if not reader.instances and len(reader.parts) > 1:
        raise MeshError("it has several parts but no *Assembly that places them: export the whole model")
    bodies = {"": reader.model, **(reader.instances or reader.parts)}
    used = {node for nodes in reader.model.elements.values() for node in nodes}
    if cards[-1].keyword == "element" and len(reader.model.nodes) - len(used) > 2:
        raise MeshError(
            f"it ends within *Element while {len(reader.model.nodes) - len(used)} nodes are still unused, so it "
            "seems cut short: export the mesh again, or end the file with a keyword such as *Step if it is whole"
        )
    listing = _listing({name: body for name, body in bodies.items() if body.nodes or body.elements}, reader.spelling)
    listing.notices += [
        f"{count} infinite elements ({kind}) are no soil and were left out; the model's boundaries take their place"
        for kind, count in reader.infinite.items()
    ]
    title = " ".join(text for card in cards if card.keyword == "heading" for _, text in card.data)
    if named := OTHER_UNIT.search(title):
        listing.unit_named = named[0]
    if reader.parts and not reader.instances:
        listing.notices.append("the file has no *Assembly, so its one part is taken as it stands; is it complete?")
    if len(reader.instances) > 1 and any(card.keyword == "tie" for card in cards):
        _weld(listing)
    return listing


class _Reader:
    """Follows the cards. Names are compared without regard to case and shown as they were first spelt."""

    def __init__(self) -> None:
        self.model = self.current = Part()
        self.parts: dict[str, Part] = {}
        self.instances: dict[str, Part] = {}
        self.placement: list[list[float]] = []
        self.open: list[str] = []
        self.spelling: dict[str, str] = {}
        self.entries = 0
        self.infinite: Counter[str] = Counter()

    def _key(self, name: str) -> str:
        self.spelling.setdefault(name.casefold(), name)
        return name.casefold()

    def _count(self, entries: int) -> None:
        self.entries += entries
        if self.entries > MAX_SET_ENTRIES:
            raise MeshError(f"its sets and instances have more than {MAX_SET_ENTRIES:.0e} entries: check their ranges")

    def take(self, card: Card) -> None:
        """Act on a card; those that do not describe the mesh are passed over."""
        if card.keyword in GENERATORS or (card.keyword == "system" and card.data):
            raise MeshError(f"line {card.line}: *{card.keyword} is not read; export all nodes and elements one by one")
        if card.keyword in ("part", "assembly", "instance"):
            self._begin(card)
        elif card.keyword in ("endpart", "endassembly", "endinstance"):
            self._end(card)
        elif card.keyword in ("node", "element", "nset", "elset", "surface", "solidsection"):
            getattr(self, f"_{card.keyword}")(card)

    def _begin(self, card: Card) -> None:
        if self.open != (["assembly"] if card.keyword == "instance" else []):
            raise MeshError(f"line {card.line}: *{card.keyword} is out of place; an *Assembly or *End line is missing")
        self.open.append(card.keyword)
        if card.keyword == "part":
            self.current = self.parts[self._key(card.option("name"))] = Part()
        elif card.keyword == "instance":
            if (part := self.parts.get(card.option("part").casefold())) is None:
                raise MeshError(f"line {card.line}: the part {card.options['part']!r} is not defined")
            self._count(10 * len(part.nodes))
            self.current = self.instances[self._key(card.option("name"))] = part.copy()
            self.placement = [reals(text, line) for line, text in card.data]

    def _end(self, card: Card) -> None:
        if self.open[-1:] != [card.keyword.removeprefix("end")]:
            raise MeshError(f"line {card.line}: this *End line closes nothing; the file is damaged")
        if self.open.pop() == "instance" and self.placement and self.current.nodes:
            placed = _placed(np.array(list(self.current.nodes.values())), self.placement, card.line)
            self.current.nodes = dict(zip(self.current.nodes, placed.tolist(), strict=True))
        self.current = self.model

    def _add(self, body: Part, kind: str, name: str | None, members: set[int]) -> None:
        if name:
            self._count(len(members))
            body.sets.setdefault((kind, self._key(name)), set()).update(members)

    def _node(self, card: Card) -> None:
        if card.options.get("system", "R").upper() != "R":
            raise MeshError(f"line {card.line}: the nodes are not in Cartesian coordinates; export them as x, y")
        numbers = set()
        for line, text in card.data:
            label, _, rest = text.partition(",")
            node, position = whole(label.strip(), line), reals(rest, line)
            if len(position) not in (2, 3, 6) or node in self.current.nodes:
                raise MeshError(f"line {line}: a node needs a number of its own, then x and y with decimal points")
            self.current.nodes[node] = [*position, 0.0][:3]
            numbers.add(node)
        self._add(self.current, "nset", card.options.get("nset"), numbers)

    def _element(self, card: Card) -> None:
        kind = card.option("type").upper()
        plane = PLANE.fullmatch(kind.replace("STRI65", "S6"))
        if not plane and not LINE.fullmatch(kind) and not INFINITE.fullmatch(kind):
            unknown = f"line {card.line}: element type {kind} is not read; use CPE3, CPE4, CPE4R, CPE6 or CPE8"
            raise MeshError(SOLID_CELLS if "C3D" in kind else unknown)
        numbers = set()
        for line, (element, *nodes) in _element_rows(card, int(plane[1]) if plane else None):
            if element in self.current.elements:
                raise MeshError(f"line {line}: element {element} is defined twice; renumber the mesh")
            self.current.elements[element] = nodes
            numbers.add(element)
        if not plane:
            self.current.lines |= numbers
        if INFINITE.fullmatch(kind):
            self.infinite[kind] += len(numbers)
        self._add(self.current, "elset", card.options.get("elset"), numbers)

    def _members(self, kind: str, word: str, line: int, body: Part) -> list[tuple[Part, set[int]]]:
        """What an entry of a set stands for: a number or another set, perhaps behind an instance's name."""
        prefix, _, rest = word.partition(".")
        if prefix.casefold() in self.instances and rest:
            body, word = self.instances[prefix.casefold()], rest
        key = (kind, word.casefold())
        if word.isdigit():
            return [(body, {whole(word, line)})]
        bodies = [body, *self.instances.values()] if body is self.model else [body]
        if not (found := [(each, each.sets[key]) for each in bodies if key in each.sets]):
            raise MeshError(f"line {line}: {word[:40]!r} is neither a number nor a set defined above")
        return found

    def _set(self, card: Card) -> None:
        kind, name = card.keyword, card.option(card.keyword)
        body = self.instances.get(card.options["instance"].casefold()) if "instance" in card.options else self.current
        if body is None:
            raise MeshError(f"line {card.line}: the instance {card.options['instance']!r} is not defined")
        self._add(body, kind, name, set())
        for line, text in card.data:
            if "generate" in card.options:
                self._add(body, kind, name, _generated(text, line, body.nodes if kind == "nset" else body.elements))
                continue
            for word in fields(text):
                for owner, members in self._members(kind, word, line, body):
                    self._add(owner, kind, name, members)
        if kind == "nset" and card.options.get("elset"):
            for owner, members in self._members("elset", card.options["elset"], card.line, body):
                self._add(owner, kind, name, {node for k in members for node in owner.elements.get(k, [])})

    _nset = _elset = _set

    def _surface(self, card: Card) -> None:
        """A surface made of element faces (S1 to S4) becomes a set of nodes."""
        for line, text in card.data:
            entry, face, *_ = [*fields(text.upper()), "", ""]
            if card.options.get("type", "element").lower() == "element" and face in ("S1", "S2", "S3", "S4"):
                for owner, members in self._members("elset", entry, line, self.current):
                    rings = [2 * nodes[: _corners(nodes)] for k in members if (nodes := owner.elements.get(k))]
                    ends = {node for ring in rings for node in ring[int(face[1]) - 1 : int(face[1]) + 1]}
                    self._add(owner, "nset", card.option("name"), ends)

    def _solidsection(self, card: Card) -> None:
        """The cells of a material become a set of its name, unless the file has such a set itself."""
        for owner, members in self._members("elset", card.option("elset"), card.line, self.current):
            self._add(owner, "material", card.options.get("material"), members)


def _corners(nodes: list[int]) -> int:
    return 3 if len(nodes) in (3, 6) else 4


def _element_rows(card: Card, node_count: int | None) -> Iterator[tuple[int, list[int]]]:
    """Line and numbers of each element, which may run on after a comma."""
    row: list[int] = []
    for index, (line, text) in enumerate(card.data, 1):
        row += [whole(word, line) for word in fields(text)]
        runs_on = node_count is not None and len(row) <= node_count and text.endswith(",") and index < len(card.data)
        if row and not runs_on:
            if node_count is not None and len(row) != node_count + 1:
                raise MeshError(
                    f"line {line}: element {row[0]} needs {node_count} nodes; the file is damaged or cut short"
                )
            yield line, row
            row = []


def _generated(text: str, line: int, known: dict) -> set[int]:
    """The defined numbers among first, last, step."""
    values = [whole(word, line) for word in fields(text)]
    if len(values) not in (2, 3) or values[0] > values[1] or values[2:] == [0]:
        raise MeshError(f"line {line}: a generated set needs first, last and step")
    numbers = range(values[0], values[1] + 1, [*values, 1][2])
    return {k for k in numbers if k in known} if len(numbers) < len(known) else {k for k in known if k in numbers}


def _placed(points: Floats, placement: list[list[float]], line: int) -> Floats:
    """An instance's nodes after its translation and its rotation about the axis from a to b."""
    from scipy.spatial.transform import Rotation

    shift, *turns = placement
    if (
        len(shift) > 3
        or [len(turn) for turn in turns] not in ([], [7])
        or not (np.abs(np.concatenate(placement)) < 1e12).all()
    ):
        raise MeshError(f"the instance that ends in line {line} needs a line x, y, z and at most one of seven numbers")
    points = points + np.append(shift, [0, 0])[:3]
    for *ends, degrees in turns:
        a, axis = np.array(ends[:3]), np.subtract(ends[3:], ends[:3])
        if not np.linalg.norm(axis) > 0:
            raise MeshError(f"the instance that ends in line {line} is turned about an axis of no length")
        points = a + Rotation.from_rotvec(degrees * axis / np.linalg.norm(axis), degrees=True).apply(points - a)
    return points


def _listing(bodies: dict[str, Part], spelling: dict[str, str]) -> Listing:
    listing = Listing(np.array([point for body in bodies.values() for point in body.nodes.values()]).reshape(-1, 3))
    several, offset = sum(len(body.elements) > len(body.lines) for body in bodies.values()) > 1, 0
    own_sets = {name for body in bodies.values() for kind, name in body.sets if kind == "elset"}
    for instance, body in bodies.items():
        nodes, elements = Numbering(_array(body.nodes), "node"), Numbering(_array(body.elements), "element")
        position = _list_cells(listing, body, nodes, offset)
        if several and instance:
            listing.cell_groups.setdefault(spelling[instance], []).append(position[position >= 0])
        for (kind, key), members in body.sets.items():
            user = f"the set {spelling[key]!r}"
            if kind == "nset":
                points, cells = _array(members), position[:0]
            else:
                points = _array([node for k in members & body.lines for node in body.elements[k]])
                cells = position[elements.find(_array(members), user)]
            for name in [spelling[key], *([f"{spelling[instance]}.{spelling[key]}"] if several and instance else [])]:
                listing.node_groups.setdefault(name, []).append(offset + nodes.find(points, user))
                if kind != "material" or key not in own_sets:
                    listing.cell_groups.setdefault(name, []).append(cells[cells >= 0])
        offset += len(body.nodes)
    return listing


def _array(numbers: dict | set[int] | list[int]) -> Ints:
    return np.fromiter(numbers, np.int64, len(numbers))


def _list_cells(listing: Listing, body: Part, nodes: Numbering, offset: int) -> Ints:
    """List a body's plane elements, and return each element's position among the cells, or −1."""
    position = []
    for count, run in groupby(body.elements, lambda k: 0 if k in body.lines else len(body.elements[k])):
        numbers = list(run)
        if count == 0:
            position.append(np.full(len(numbers), -1))
            continue
        rows = [body.elements[k] for k in numbers]
        found = offset + nodes.find(np.array(rows), "an element")
        position.append(listing.add_cells(found, _corners(rows[0]), np.array(numbers)))
    return np.concatenate([np.empty(0, dtype=int), *position])


def _weld(listing: Listing) -> None:
    """Join tied instances where their nodes coincide."""
    from scipy.spatial import KDTree

    if not (np.abs(listing.points) < 1e12).all():
        return  # refused later, with all other formats
    pairs = KDTree(listing.points).query_pairs(1e-7 * np.ptp(listing.points, axis=0).max(), output_type="ndarray")
    first = np.arange(len(listing.points))
    np.minimum.at(first, pairs[:, 1], pairs[:, 0])
    listing.cells = [first[block] for block in listing.cells]
    listing.node_groups = {name: [first[part] for part in parts] for name, parts in listing.node_groups.items()}
    listing.notices.append("the file ties its instances, so their coincident nodes have been merged")


def write(mesh: Mesh) -> str:
    """The mesh as one part of CPE4R and CPE3 elements, with its groups as sets."""
    lines = ["*Heading", "Plane section; lengths in metres", "*Part, name=Section", "*Node"]
    lines += [f"{k}, {x!r}, {y!r}" for k, (x, y) in enumerate(mesh.nodes.tolist(), 1)]
    for triangle, run in groupby(enumerate((mesh.cells + 1).tolist(), 1), lambda row: row[1][2] == row[1][3]):
        lines.append(f"*Element, type={'CPE3' if triangle else 'CPE4R'}")
        lines += [", ".join(map(str, [k, *cell[: 4 - triangle]])) for k, cell in run]
    for kind, groups in (("elset", mesh.cell_groups), ("nset", mesh.node_groups)):
        if len({name.casefold() for name in groups}) < len(groups):
            raise MeshError("Abaqus cannot tell group names apart by letter case: rename them, or write a .msh file")
        for name, members in groups.items():
            lines.append(f'*{kind.title()}, {kind}="{name}"')
            lines += [", ".join(map(str, members[k : k + 16] + 1)) for k in range(0, len(members), 16)]
    lines += ["*End Part", "*Assembly, name=Assembly", "*Instance, name=Section-1, part=Section", "*End Instance"]
    return "\n".join([*lines, "*End Assembly\n"])
