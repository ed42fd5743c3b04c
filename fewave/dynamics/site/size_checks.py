"""The largest jobs that are taken on. They are refused before anything is computed, with the figures."""

import numpy as np

import meshes
from fewave.base.limits import available_memory, memory_needed
from fewave.dynamics.site.grading import SizeFunction
from fewave.model import Model

MAX_ELEMENTS = 50_000_000
MAX_DURATION = 3600.0  # s
MAX_STEPS = 1_000_000_000
MAX_SAMPLES = 20_000_000  # rows of the histories


def check_mesh_size(model: Model, size: float | SizeFunction | None) -> None:
    """Estimate the elements of a mesh that is yet to be generated."""
    if size is None:
        return
    surface, base = np.array(model.section.surface), float(model.section.base or 0)
    x = np.linspace(surface[0, 0], surface[-1, 0], 101)[1::2]
    thickness = (meshes.ground_level(surface, x) - base)[:, None]
    shares = np.linspace(0, 1, 41) ** 2
    y = base + thickness * (1 - (shares[1:] + shares[:-1]) / 2)
    sizes = size(np.column_stack([np.repeat(x, y.shape[1]), y.ravel()])).reshape(y.shape) if callable(size) else size
    across = {"slope": np.ptp(surface[:, 0]) / sizes, "lamellae": model.lamellae.count, "column": 1}[model.analysis]
    elements = float((thickness * np.diff(shares) / sizes * across).sum() / len(x))
    key = "mesh.size" if model.mesh.max_frequency is None else "mesh.max_frequency"
    if elements > MAX_ELEMENTS:
        raise model.error(
            key, f"gives about {elements:.2g} elements, and the limit is {MAX_ELEMENTS:,}; choose a coarser mesh"
        )
    check_memory(model, elements, key)


def longest_state(model: Model) -> int:
    """Of the laws in use, in numbers for each element."""
    materials = [model.materials[zone.material] for zone in model.layers]
    return max((material.law.fields.length for material in materials if material.model), default=0)


def check_memory(model: Model, elements: float, key: str) -> None:
    needed, present = memory_needed(elements, longest_state(model)), available_memory()
    if needed > present:
        sizes = (
            f"{elements:,.0f} elements need about {needed / 1e9:.1f} GB, and this machine has {present / 1e9:.1f} GB"
        )
        raise model.error(key, f"{sizes}; choose a coarser mesh")


def check_duration(model: Model, duration: float, step: float | None = None) -> None:
    if duration > MAX_DURATION:
        raise model.error("time.duration", f"{duration:g} s is beyond the limit of {MAX_DURATION:g} s; shorten it")
    if (samples := duration / model.time.output_interval) > MAX_SAMPLES:
        raise model.error(
            "time.output_interval", f"gives {samples:.2g} rows, and the limit is {MAX_SAMPLES:,}; lengthen it"
        )
    if step is not None and duration / step > MAX_STEPS:
        steps = f"takes {duration / step:.2g} steps of {step:.2g} s, and the limit is {MAX_STEPS:,}"
        raise model.error("time.duration", f"{steps}; shorten it, and check the mesh and the stiffness")
