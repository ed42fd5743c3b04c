"""Which nodal velocities a run keeps for further slip bodies, and how often."""

import numpy as np

import meshes
from fewave.dynamics.excitation.ground_motion import GroundMotion
from fewave.dynamics.scheme import Scheme
from fewave.dynamics.site.site import Site

VELOCITIES = ("frames/velocity", "frames/vertical_velocity")  # the names of the tables, by axis
WHOLE_MESH_SAMPLES = 25e6  # up to this many frames times nodes, the whole mesh is kept for further slip bodies
LONGEST_FRAME_INTERVAL = 0.01  # s
FRAMES_PER_PERIOD = 16


def frame_tables(scheme: Scheme, motion: GroundMotion) -> tuple[str, ...]:
    """The vertical velocities are kept only where the ground is shaken vertically."""
    return VELOCITIES if scheme.compact_frames and motion.vertical is not None else VELOCITIES[:1]


def frame_interval(motion: GroundMotion, cutoff: float) -> float:
    """Between the velocities kept for further slip bodies: short enough for what the mesh carries of the signal."""
    if motion.horizontal is None:
        return LONGEST_FRAME_INTERVAL
    samples = motion.horizontal.acceleration
    energy = np.cumsum(abs(np.fft.rfft(samples)) ** 2)
    highest = np.fft.rfftfreq(len(samples), motion.horizontal.dt)[np.searchsorted(energy, 0.99 * energy[-1])]
    return min(LONGEST_FRAME_INTERVAL, 1 / (FRAMES_PER_PERIOD * max(min(highest, cutoff), 1e-9)))


def kept_region(site: Site, given: GroundMotion, frames: float) -> np.ndarray | None:
    """The lower left and upper right corner of the part in which further slip bodies may lie."""
    output = site.model.output
    if not output.chi_map or given.horizontal is None:
        return None
    if site.model.analysis == "lamellae" and site.model.lamellae.foot == "slip":
        return None  # such lamellae belong to their own slip path
    whole = np.array([site.mesh.nodes.min(axis=0), site.mesh.nodes.max(axis=0)])
    if output.chi_region is not None and site.section is not None:
        return np.sort(output.chi_region, axis=0)
    if site.section is None or frames * len(site.mesh.nodes) <= WHOLE_MESH_SAMPLES:
        return whole
    rises = abs(np.diff(site.surface, axis=0))
    is_steep = rises[:, 1] * rises[:, 0].sum() > 0.5 * rises[:, 0] * rises[:, 1].sum()  # against the mean gradient
    marks = np.vstack(
        [site.surface[:-1][is_steep], site.surface[1:][is_steep], *(path.points for path in site.paths.values())]
    )
    if not len(marks):
        return np.array([[whole[0, 0], whole[1, 1] - np.ptp(whole[:, 1]) / 4], whole[1]])
    margin = max(np.ptp(marks[:, 1]), np.ptp(marks[:, 0]) / 4)
    return np.clip([marks.min(axis=0) - [2 * margin, margin], marks.max(axis=0) + 2 * margin], *whole)


def nodes_in_region(mesh: meshes.Mesh, region: np.ndarray | None, rank: np.ndarray) -> np.ndarray:
    """All nodes of the cells that reach into it, in the order of their `rank`."""
    if region is None:
        return np.zeros(0, int)
    apart = np.zeros(len(mesh.cells), bool)
    for beyond in (*(mesh.nodes < region[0]).T, *(mesh.nodes > region[1]).T):
        apart |= beyond[mesh.cells].all(axis=1)
    nodes = np.flatnonzero(np.bincount(mesh.cells[~apart].ravel(), minlength=1))
    return nodes[np.argsort(rank[nodes], kind="stable")]
