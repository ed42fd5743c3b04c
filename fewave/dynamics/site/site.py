"""A model, meshed and joined into the one body that the solver moves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

import meshes
from constitutive import Hypoelastic, Hypoplastic, Iwan, Law
from fewave.dynamics.scheme import CURRENT, Scheme
from fewave.dynamics.site.columns import Columns, lamellae, single_column
from fewave.dynamics.site.dispersion import corrects_mass
from fewave.dynamics.site.grading import density_of, element_size
from fewave.dynamics.site.parts import Part, free_field_part, section_part, upwards
from fewave.dynamics.site.saturation import wet_shares
from fewave.dynamics.site.size_checks import check_mesh_size
from fewave.model import Material, Model
from fewave.model.material import MAX_DAMPING
from fewave.section.meshing import MeshedSection, mesh_section
from fewave.section.outline import SlipPath, slip_paths
from fewave.section.water import Water
from fewave.seepage import water_of
from fewave.solver.storage.body import Body, FreeField, Soil
from fewave.solver.storage.damping import Damping, Maxwell, Rayleigh


@dataclass(frozen=True)
class Meshed:
    """What the mesher and the seepage solver have made of a model."""

    ground: MeshedSection | Columns
    pressure_head: np.ndarray  # at the body's nodes


@dataclass(frozen=True)
class Site:
    """The body holds the parts one after the other, so the numbers of the first part's nodes and cells are its own."""

    model: Model
    scheme: Scheme
    water: Water
    surface: np.ndarray  # (k, 2) polyline
    paths: dict[str, SlipPath]
    section: MeshedSection | None  # for a 2-D analysis
    columns: Columns | None  # for a 1-D one
    parts: list[Part]
    body: Body
    material: np.ndarray  # for each element, the position in `model.materials`
    true_points: np.ndarray  # the nodes, those of a column on its axis
    sides: list[meshes.Edges]  # left and right, where the section has them
    meshed: Meshed

    @cached_property
    def first_nodes(self) -> np.ndarray:
        return _starts([part.points for part in self.parts])

    @cached_property
    def first_cells(self) -> np.ndarray:
        return _starts([part.cells for part in self.parts])

    @cached_property
    def base_edges(self) -> meshes.Edges:
        return _joined(self.parts, [part.base for part in self.parts])

    @cached_property
    def surface_edges(self) -> meshes.Edges:
        return _joined(self.parts, [part.surface for part in self.parts])

    @property
    def shown_parts(self) -> int:
        """How many of the first parts make up the picture of the ground."""
        return 1 if self.columns is None else self.columns.lamellae

    @cached_property
    def mesh(self) -> meshes.Mesh:
        """The mesh that results are stored on: the first nodes and cells of the body."""
        if self.section is not None:
            return self.section.mesh
        nodes, cells = self.first_nodes[self.shown_parts], self.first_cells[self.shown_parts]
        return meshes.Mesh(self.body.points[:nodes], self.body.cells[:cells])

    @property
    def elements(self) -> int:
        """Without the free-field columns."""
        return len(self.body.cells if self.section is None else self.section.mesh.cells)

    @property
    def materials(self) -> list[Material]:
        """Of each of the body's soils."""
        return [self.model.materials[soil.name] for soil in self.body.soils]

    def nearest_column(self, x: float) -> int:
        """In a 1-D analysis, the part whose axis lies nearest to x."""
        return int(np.argmin([abs(float(part.axis or 0) - x) for part in self.parts]))

    def describe(self, element: int) -> str:
        if self.section is not None and element < self.elements:
            return f"{self.mesh.describe(element)}, material {self.body.soils[self.body.soil[element]].name}"
        return self.body.describe(element)


def build_site(model: Model, like: Site | None = None, scheme: Scheme = CURRENT, meshed: Meshed | None = None) -> Site:
    """`like` is the site of a model with the same ground, whose water and mesh are taken over.

    `meshed` is that of a stopped run of this very model.
    """
    model.require("model", "density", purpose="shaking")
    _check_response(model)
    water = like.water if like else water_of(model)
    if model.analysis != "slope" and model.mesh.file is not None:
        raise model.error("mesh.file", f'analysis = "{model.analysis}" makes its own mesh; give size or max_frequency')
    ground = meshed.ground if meshed else (like and like.section) or _mesh(model, water, scheme)
    section, columns, sides = None, None, []
    if isinstance(ground, MeshedSection):
        section = ground
        surface, paths = section.surface, slip_paths(model, section.surface, section.base)
        sides = [side for side in (section.boundary.left, section.boundary.right) if len(side)]
        parts = [section_part(section)]
        if model.boundaries.sides == "free-field":
            parts += [free_field_part(section, side) for side in sides]
    else:
        columns, parts, surface, paths = ground, ground.parts, np.array(model.section.surface), _lamella_paths(model)
    material = np.concatenate([part.material for part in parts])
    true_points = np.concatenate([_true_points(part) for part in parts])
    meshed = meshed or Meshed(ground, water.pressure_head(true_points))
    body = _join(model, scheme, parts, sides, material, meshed.pressure_head)
    return Site(
        model, scheme, water, surface, paths, section, columns, parts, body, material, true_points, sides, meshed
    )


def _mesh(model: Model, water: Water, scheme: Scheme) -> MeshedSection | Columns:
    size = None if model.mesh.file else element_size(model, water, scheme)
    check_mesh_size(model, size)
    if model.analysis == "slope":
        return mesh_section(model, size)
    assert size is not None
    return single_column(model, size) if model.analysis == "column" else lamellae(model, _lamella_paths(model), size)


def _lamella_paths(model: Model) -> dict[str, SlipPath]:
    assert model.section.base is not None
    return {} if model.analysis == "column" else slip_paths(model, np.array(model.section.surface), model.section.base)


def _starts(arrays: list[np.ndarray]) -> np.ndarray:
    return np.cumsum([0, *map(len, arrays)])


def _joined(parts: list[Part], edges: list[meshes.Edges]) -> meshes.Edges:
    first_nodes, first_cells = _starts([part.points for part in parts]), _starts([part.cells for part in parts])
    return meshes.Edges(
        np.concatenate([each.nodes + first for each, first in zip(edges, first_nodes, strict=False)]),
        np.concatenate([each.cells + first for each, first in zip(edges, first_cells, strict=False)]),
    )


def _true_points(part: Part) -> np.ndarray:
    return (
        part.points if part.axis is None else np.column_stack([np.full(len(part.points), part.axis), part.points[:, 1]])
    )


def _join(
    model: Model, scheme: Scheme, parts: list[Part], sides: list[meshes.Edges], material: np.ndarray, heads: np.ndarray
) -> Body:
    first_nodes = _starts([part.points for part in parts])
    points = np.concatenate([part.points for part in parts])
    cells = np.concatenate(
        [part.cells + first for part, first in zip(parts, first_nodes, strict=False)], dtype=np.int32
    )
    in_column = np.repeat([part.axis is not None for part in parts], [len(part.cells) for part in parts])
    owner = np.arange(len(points), dtype=np.int32)
    owner[cells[in_column][:, [1, 2]]] = cells[in_column][:, [0, 3]]
    side_nodes = [upwards(points, side)[0] for side in sides]
    if model.boundaries.sides == "tied" and parts[0].axis is None:
        _check_tied_sides(model, [points[nodes, 1] for nodes in side_nodes])
        owner[side_nodes[1]] = side_nodes[0]

    rim = [*side_nodes, _joined(parts, [part.base for part in parts]).nodes.ravel()]
    if model.water.added_mass:
        rim.append(_joined(parts, [part.surface for part in parts]).nodes.ravel())
    followers = side_nodes if model.boundaries.sides == "free-field" else []
    column_nodes = np.arange(first_nodes[1], first_nodes[-1], 2) if followers else np.zeros(0, int)
    follower_nodes = np.concatenate([np.zeros(0, int), *followers])
    outward = np.sign(points[follower_nodes, 0] - (parts[0].points[:, 0].min() + parts[0].points[:, 0].max()) / 2)

    used, soil = np.unique(material, return_inverse=True)
    names = [list(model.materials)[number] for number in used]
    wet = wet_shares(heads, cells)
    water_modulus = np.array([_water_modulus(model, name) for name in names])[soil] * (wet >= 0.5)
    return Body(
        points,
        cells,
        owner,
        tuple(_soil(model, scheme, name) for name in names),
        soil.astype(np.int32),
        density_of(model, material, wet),
        water_modulus,
        in_column,
        np.concatenate([*rim, column_nodes]),
        FreeField(follower_nodes, column_nodes, outward),
        corrects_mass(model, scheme),
        scheme.limits_hourglass,
    )


def _check_tied_sides(model: Model, levels: list[np.ndarray]) -> None:
    if (
        len(levels) < 2
        or len(levels[0]) != len(levels[1])
        or not np.allclose(levels[0], levels[1], rtol=0, atol=1e-6 * np.ptp(levels[0]))
    ):
        reason = (
            '"tied" needs two sides of equal height with nodes at equal levels; use "free-field", which takes any, '
            "or for equal sides a uniform mesh.size"
        )
        raise model.error("boundaries.sides", reason)


def _water_modulus(model: Model, name: str) -> float:
    if not model.water.divide_by_porosity:
        return model.water.bulk_modulus
    void_ratio = model.materials[name].void_ratio
    if void_ratio is None:
        raise model.error(f"materials.{name}.void_ratio", "this value is missing; water.divide_by_porosity needs it")
    return model.water.bulk_modulus * (1 + void_ratio) / void_ratio


def _check_response(model: Model) -> None:
    """Only curves say how a soil is to be linearised."""
    if (method := model.response.method) == "nonlinear":
        return
    laws = {zone.material: model.materials[zone.material].law for zone in model.layers}
    for name in (name for name, law in laws.items() if not (law.linear or isinstance(law, Iwan))):
        reason = f'"{method}" is for iwan and elastic soil, and materials.{name} is {laws[name].name}; change either'
        raise model.error("response.method", reason)
    if method == "equivalent-linear" and not any(isinstance(law, Iwan) for law in laws.values()):
        raise model.error("response.method", f'"{method}" needs curves, and no soil is iwan; remove the method')


def _soil(model: Model, scheme: Scheme, name: str) -> Soil:
    law, constants = model.materials[name].law, None
    if isinstance(law, Iwan) and model.response.method != "nonlinear":
        law = law.linearised()
    if isinstance(law, Hypoelastic | Hypoplastic) and not scheme.midpoint_rule:
        constants = law.constants()._replace(smooth_stress=0.0)
    return Soil(name, law, _damping(model, name, law), constants)


def _damping(model: Model, name: str, law: Law) -> Damping:
    ratio, settings = model.materials[name].damping, model.damping
    if law.has_own_damping:
        if settings.frequencies is not None:
            remedy = f"give materials.{name}.damping" if model.response.method == "nonlinear" else "remove it"
            raise model.error("damping.model", f'"rayleigh" cannot follow curves from element to element; {remedy}')
        return Maxwell(MAX_DAMPING, settings.reference_frequency)  # each element's own ratio takes the place of this
    if isinstance(ratio, str) or ratio == 0:
        return Damping()
    if settings.frequencies is None:
        return Maxwell(ratio, settings.reference_frequency)
    return Rayleigh(ratio, settings.frequencies)
