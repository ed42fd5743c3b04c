"""What a run rests on, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from constitutive import Law
from constitutive.laws.granular import Granular
from constitutive.laws.iwan import Iwan
from constitutive.laws.mohr_coulomb import Elastoplastic
from fewave.dynamics.excitation.ground_motion import seed_of
from fewave.dynamics.scheme import Scheme
from fewave.model import Model
from fewave.model.motion import Component

ANALYSES = {
    "slope": "Plane strain and small strains; elements with one integration point and hourglass control; central "
    "differences in time.",
    "lamellae": "Vertical columns that do not interact, each geostatic at the start; small strains; central "
    "differences in time.",
    "column": "One vertical column in level ground; small strains; central differences in time.",
}
METHODS = {
    "gravity": "The ground starts geostatic under its local overburden and is relaxed to equilibrium.",
    "excavate": "Method 1: level geostatic ground at the surface's highest point is excavated to the section.",
    "excavate-and-fill": "Method 2: level geostatic ground is excavated to the base of the fill, which is then placed "
    "in lifts while the pit is dry.",
}
RESPONSES = {
    "nonlinear": "An overlay of yield surfaces (Iwan 1967) follows the curves of each element's stress at rest, from "
    "Gmax under any static shear. A given strength limits static and dynamic stress together.",
    "equivalent-linear": "Each element is linear, with the modulus and damping that its curves have at {ratio:g} times "
    "its peak strain. No strength limits the stress.",
    "linear": "Each element is linear, with its modulus and damping at small strain. No strength limits the stress.",
}
SIDES = {
    "free-field": "Each side is tied by dashpots to a free-field column, so that waves can leave.",
    "tied": "The two sides move together, so waves that leave at one come back at the other.",
    "shear": "The sides are free horizontally and held vertically; they reflect waves.",
}


def reference_place(summary: Mapping[str, Any]) -> str:
    return "at the rock outcrop" if summary["base_motion"] == "outcrop" else "at the base"


def assumptions(model: Model, summary: Mapping[str, Any], scheme: Scheme) -> Iterator[tuple[str, str]]:
    """Subject and statement."""
    analysis = ANALYSES[model.analysis]
    if model.analysis == "lamellae":
        analysis += f" They are shaken at the {'slip path' if model.lamellae.foot == 'slip' else 'bedrock'}."
    if count := summary.get("implicit_elements"):
        analysis += f" In {count} small saturated elements the pore water is implicit (Hughes & Liu 1978)."
    yield "Analysis", analysis
    yield from _coefficient(summary)
    yield "Motion", _motion(model, summary, scheme)
    yield "Boundaries", _boundaries(model)
    method = METHODS["gravity" if model.analysis == "lamellae" else model.construction.method]
    yield "State at rest", f"{method} g = {model.gravity:g} m/s²." if model.gravity else "There is no gravity."
    yield "Water", _water(model)
    yield "Damping", _damping(model)
    yield from _response(model)
    yield from _edges(model)
    yield (
        "Resolution",
        f"With {model.mesh.elements_per_wavelength:g} elements to a shear wavelength, the mesh carries "
        f"{summary['resolved_frequency']:.3g} Hz. Surface peaks and χ° need a finer mesh than χᵘ does.",
    )


def _coefficient(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    yield (
        "F₁",
        "χ comes from the volume integral F₁ = ∫ ρ a₁ dV (Triantafyllidis 2013, eq. 22), with peaks taken at every "
        "time step. The integral of the traction along the slip path, as the change of total stress from the state at "
        "rest, is its check. The mismatch is their largest difference over the peak of F₁.",
    )
    yield (
        "Sign",
        "χ takes the extreme of F₁ towards the toe. The inertia force is −F₁, so χ opposite is the one that pushes the "
        "body downhill. χ design is the larger.",
    )
    if summary["base_pga"]:
        yield (
            "Reference peak",
            f"χᵘ = peak of F₁ / (m · {summary['base_pga']:.4g} m/s²), the peak {reference_place(summary)} (eq. 29). χ° "
            "is referred to the peak at a point in the same direction. χ rms takes the root mean square of F₁ over the "
            "window, as long as the signal, that gives the largest value.",
        )


def _source(model: Model, component: Component, scheme: Scheme) -> str:
    if component.spectrum is not None:
        seed = seed_of(model, component, scheme)
        text = f"a synthetic signal of {component.duration:g} s for the spectrum {component.spectrum}, seed {seed}"
    elif component.file is not None:
        text = f"the record {component.file}"
    else:
        text = f"a sine of {component.sine:g} Hz" if component.sine else f"a Ricker pulse of {component.ricker:g} Hz"
    text += "" if component.peak is None else f", scaled to {component.peak:g} m/s²"
    if code := component.built_in and component.built_in.code_values(component.peak):
        text += " (a_g = {ag:.4g} m/s² times S = {soil_factor:g})".format(**code)
    return text + (", baseline corrected" * component.correct_baseline) + (", reversed" * component.reverse)


def _motion(model: Model, summary: Mapping[str, Any], scheme: Scheme) -> str:
    if model.motion is None:
        return "Nothing is shaken, so there is no χ."
    text = f"Horizontally {_source(model, model.motion, scheme)}"
    if model.motion.vertical is not None:
        text += f"; vertically {_source(model, model.motion.vertical, scheme)}"
    if target := summary.get("deconvolution"):
        text += (
            f". It is given at the surface at x = {target['x']:g} m and deconvolved through the small-strain column "
            f"up to {target['cutoff']:.3g} Hz; of the wanted {target['target_pga']:.3g} m/s², "
            f"{target['reached_pga']:.3g} m/s² are reached."
        )
    else:
        text += f". It is given {reference_place(summary)}."
    return f"{text} This is one signal: χ scatters between signals of one spectrum, and a study finds by how much."


def _boundaries(model: Model) -> str:
    rock, base = model.boundaries.rock, "The base is rigid and reflects all waves."
    if model.boundaries.base == "compliant" and rock is not None:
        base = f"The base absorbs waves like a half-space with ρ = {rock.density:g} kg/m³ and vs = {rock.vs:g} m/s."
    return f"{base} {SIDES[model.boundaries.sides]}" if model.analysis == "slope" else base


def _water(model: Model) -> str:
    water = model.water
    if not (model.uses_seepage or model.section.given("water_level", "piezometric_line")):
        return "The ground is dry."
    return (
        f"At rest the pore pressure is {'that of the steady seepage' if model.uses_seepage else 'hydrostatic'}, and "
        f"construction is drained. Shaking is undrained, with Kw = {water.bulk_modulus / 1e9:g} GPa"
        f"{' divided by the porosity' if water.divide_by_porosity else ''}. Saturated soil moves with its saturated "
        f"density. Open water is a pressure on the surface, {'with' if water.added_mass else 'without'} added mass."
    )


def _damping(model: Model) -> str:
    used = dict.fromkeys(zone.material for zone in model.layers)
    ratios = [
        f"{name} that of its curves at small strain" if isinstance(ratio, str) else f"{name} {100 * ratio:.3g} %"
        for name in used
        if (ratio := model.materials[name].damping)
    ]
    if not ratios:
        return "None is added: the soil dissipates only what its law does, and elastic soil nothing."
    kind = f"a Maxwell body with its nominal stiffness at {model.damping.reference_frequency:g} Hz"
    if model.damping.frequencies is not None:
        kind = "Rayleigh damping, met at {:g} and {:g} Hz".format(*model.damping.frequencies)
    return f"Beyond what the laws dissipate: {', '.join(ratios)}, as {kind}."


def _used_laws(model: Model) -> dict[str, Law]:
    return {zone.material: model.materials[zone.material].law for zone in model.layers}


def displacement_caveat(model: Model) -> str | None:
    """Why the run's final displacements are no measure of sliding, if soil that is given by curves makes them so."""
    laws = {name: law for name, law in _used_laws(model).items() if isinstance(law, Iwan)}
    if laws and model.response.method != "nonlinear":
        return f"Final displacements mean nothing: the {model.response.method} method leaves no permanent strain."
    if names := [name for name, law in laws.items() if not law.has_strength]:
        return f"Final displacements mean nothing: no strength is given for {', '.join(names)}."
    return None


def _response(model: Model) -> Iterator[tuple[str, str]]:
    laws, response = _used_laws(model).values(), model.response
    if any(isinstance(law, Iwan) for law in laws):
        text = RESPONSES[response.method].format(ratio=response.strain_ratio)
        yield "Soil with curves", f"{text} {displacement_caveat(model) or ''}"
    if any(isinstance(law, Elastoplastic) for law in laws):
        yield (
            "Pore pressure",
            "Iwan and Mohr-Coulomb soil do not compact under shear, so they build up no pore pressure from it and "
            "cannot liquefy. Their pore pressure follows only from changes of volume. Check saturated sand and silt "
            "separately.",
        )


def _edges(model: Model) -> Iterator[tuple[str, str]]:
    """The rules for the cases that the published equations leave open."""
    for name in dict.fromkeys(zone.material for zone in model.layers):
        material = model.materials[name]
        text = f"{str(material.model).title()}, K0 = {material.earth_pressure_at_rest:.3g}."
        if isinstance(law := material.law, Granular):
            text += (
                f" The law works on T − p_t·1 with p_t = {law.p_t / 1e3:g} kPa, whose principal values keep a "
                f"compression of {law.floor:g} Pa; further extension opens a gap that must close before reloading."
            )
        if material.model == "hypoplastic":
            text += " A void ratio below ed or above ei counts as that bound."
        if getattr(law, "intergranular", None) is not None:
            text += " Intergranular strain beyond R is scaled back to R."
        yield f"Material {name}", text
