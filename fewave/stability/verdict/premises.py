"""The verdict, as one function of all the evidence.

The rule is Triantafyllidis' (2013, section 6): a factor above 1 is safe, and a lower one is acceptable if the body
slides little. Either word is given only if every premise holds.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from fewave.stability.verdict.finding import Finding

VERDICTS = ("safe", "acceptable", "undecided", "unsafe")  # from good to bad
LARGEST_MESH_LOSS = 0.1  # of a body's χ
MARGIN_AT_SIDE = 1.1  # a lower factor may fall to 1 in a wider section


class Body(NamedTuple):
    name: str  # of its surface
    finding: Finding


class MeshLoss(NamedTuple):
    share: float  # of χ that the mesh is estimated to lose
    body: str
    frequency: float  # Hz, that the mesh should resolve


class Shortfall(NamedTuple):
    statement: str
    needed_duration: float


@dataclass(frozen=True)
class RunEvidence:
    changed: tuple[str, ...] = ()  # the keys that bear on the shaking, and differ from the run's
    liquefaction: str | None = None
    early_end: Shortfall | None = None
    mesh_loss: MeshLoss | None = None
    ground_displacement: float | None = None  # m; None if the run's permanent displacements mean nothing
    cavitates: bool = False  # which makes those displacements too small
    has_converged: bool = True
    lacks_vertical: bool = False
    lost_motion: str | None = None  # how much of the given earthquake never reached the ground
    unmodelled_pore_pressure: str | None = None  # that neither the run's laws nor the check allow for


@dataclass(frozen=True)
class Evidence:
    bodies: list[Body]  # with design values, if a code applies
    displacement_limit: float
    unjudged: list[str] = field(default_factory=list)  # surfaces for which no method has a sound factor
    lowest_static: float = math.nan  # without partial factors
    required_static: float | None = None
    ignores_motion: bool = False
    implausible: tuple[str, ...] = ()  # input that is surely a slip
    misses_slope: bool = False  # whether the section has a face, but weight drives none of the bodies
    run: RunEvidence | None = None


@dataclass(frozen=True)
class Premise:
    name: str
    holds: bool
    statement: str  # of what was found
    remedy: str  # if it does not hold
    otherwise: str = "undecided"  # the best verdict if it does not hold


@dataclass(frozen=True)
class Verdict:
    word: str
    premises: list[Premise]
    governing: Body | None


def judge(evidence: Evidence) -> Verdict:
    premises = [*_of_surfaces(evidence), *_of_sliding(evidence), *_of_run(evidence)]
    bodies = [body for body in evidence.bodies if not math.isnan(body.finding.factor)]
    words = [premise.otherwise for premise in premises if not premise.holds]
    words.append("safe" if all(body.finding.factor > 1 for body in bodies) else "acceptable")

    def badness(body: Body) -> tuple[bool, float, bool, float]:
        """Möller's η is on another scale, so it governs only where no other method has a value."""
        found, slid = body.finding, abs(body.finding.displacement)
        decides = slid > evidence.displacement_limit or (found.factor <= 1 and slid >= 0)
        return _fails_at_rest(found), slid if decides else 0.0, found.method != "moeller", -found.factor

    return Verdict(max(words, key=VERDICTS.index), premises, max(bodies, key=badness, default=None))


def _fails_at_rest(found: Finding) -> bool:
    return found.yield_coefficient <= 0 or found.static_factor <= 1


def _named(body: Body) -> str:
    return f"{body.name}, {body.finding.method}"


def _of_surfaces(evidence: Evidence) -> Iterator[Premise]:
    unjudged = evidence.unjudged or ([] if evidence.bodies else ["any surface"])
    statement = f"no method has a sound factor for {', '.join(unjudged)}" if unjudged else "every surface has a factor"
    yield Premise("judged", not unjudged, statement, "See the warnings, and add a method that applies")

    if evidence.implausible:
        remedy = "Check the units, and that zones stand in the order from the background to the details"
        yield Premise("plausible_input", False, "; ".join(evidence.implausible), remedy)
    if evidence.misses_slope:
        statement = "no body that was checked slides down a face of the slope"
        yield Premise("on_face", False, statement, "Widen or remove stability.region")

    at_side = [body for body in evidence.bodies if body.finding.at_side and body.finding.factor < MARGIN_AT_SIDE]
    statement = "no body near failure is held by a side of the section"
    if at_side:
        statement = f"a body near failure ends at a side of the section ({_named(at_side[0])}); a longer one is worse"
    yield Premise("section", not at_side, statement, "Widen the section, or limit the search with stability.region")

    failing = [body for body in evidence.bodies if _fails_at_rest(body.finding)]
    statement = "every body stands without a horizontal earthquake load"
    if failing:
        statement = f"a body slides even without a horizontal earthquake load ({_named(failing[0])})"
    yield Premise("stands", not failing, statement, "Flatten, drain or support the slope", "unsafe")

    if (required := evidence.required_static) is not None:
        lowest = evidence.lowest_static
        statement = f"the lowest static factor is {lowest:.3f}, and {required:g} is required"
        otherwise = "undecided" if math.isnan(lowest) else "unsafe"
        yield Premise("static_factor", lowest >= required, statement, "Flatten, drain or support the slope", otherwise)
    if evidence.ignores_motion:
        remedy = 'Set stability.kh to "run", "rule" or a number; kh = 0 asks for a static check'
        yield Premise("earthquake", False, "the model has a [motion], but no earthquake acts in this check", remedy)


def _of_sliding(evidence: Evidence) -> Iterator[Premise]:
    limit, bodies = evidence.displacement_limit, evidence.bodies
    remedy = "Flatten, drain or support the slope"
    if slid := [body for body in bodies if body.finding.sliding is not None]:
        farthest = max(slid, key=lambda body: abs(body.finding.displacement))
        moved = abs(farthest.finding.displacement)
        statement = f"the block slides {moved:.3f} m ({_named(farthest)}), {_against(moved, limit)}"
        yield Premise("block_displacement", moved <= limit, statement, remedy, "unsafe")
    if evidence.run is not None and (ground := evidence.run.ground_displacement) is not None:
        statement = f"the ground in the run moves {ground:.3f} m, {_against(ground, limit)}"
        yield Premise("ground_displacement", ground <= limit, statement, remedy, "unsafe")
    for body in bodies:
        found = body.finding
        is_needed = found.lacks_history or (found.factor <= 1 and not _fails_at_rest(found))
        if not is_needed or found.sliding is not None:
            continue
        if evidence.run is None:
            reason = "so the displacement decides, and there is no run"
            remedy = 'Set stability.kh = "run", or name a finished run as stability.result'
            statement = f"the factor {found.factor:.3f} ({_named(body)}) is not above 1, {reason}"
        elif found.lacks_history:
            statement = f"the run kept no accelerations for a body ({_named(body)})"
            remedy = "Run again with output.chi_map = true and a wider output.chi_region"
        else:
            statement, remedy = f"a body has no yield coefficient ({_named(body)})", "Use another method"
        yield Premise("displacement_known", False, statement, remedy)
        return


def _against(displacement: float, limit: float) -> str:
    return f"{'within' if displacement <= limit else 'beyond'} the limit of {limit:g} m"


def _of_run(evidence: Evidence) -> Iterator[Premise]:
    if (run := evidence.run) is None:
        return
    statement = "the run belongs to this model"
    if run.changed:
        statement = f"the run was made with other values of {', '.join(run.changed)}"
    yield Premise("same_model", not run.changed, statement, "Run this model again")
    if run.lacks_vertical:
        statement = "the run has a vertical motion, but kept no vertical accelerations of the bodies"
        yield Premise("vertical_motion", False, statement, "Run this model again, with output.chi_map = true")
    if run.lost_motion:
        remedy = "Check motion.duration, resample and cutoff, or give the motion at the rock"
        yield Premise("whole_motion", False, f"the run was shaken less than given: {run.lost_motion}", remedy)
    if not run.has_converged:
        remedy = 'Run again with response.method = "nonlinear"'
        yield Premise("converged", False, "the equivalent-linear iteration of the run has not converged", remedy)
    if run.cavitates and run.ground_displacement is not None:
        statement = "the pore water in the run pulls harder than water can, so the ground moves too little"
        yield Premise("no_cavitation", False, statement, "Check the soil's density, or shake it with su")

    statement = f"the ground liquefies: {run.liquefaction}" if run.liquefaction else "the run shows no liquefaction"
    remedy = "The pseudo-static method does not apply. Improve the ground, or check it with its residual strength"
    if run.unmodelled_pore_pressure and not run.liquefaction:
        statement = f"the run cannot rule out liquefaction: {run.unmodelled_pore_pressure}"
        remedy = "Rule it out by other means, and allow for the pore pressure with ru, pu or stability.pu_below_water"
    yield Premise("no_liquefaction", not (run.liquefaction or run.unmodelled_pore_pressure), statement, remedy)

    if run.early_end is None:
        yield Premise("duration", True, "the run lasted until the response had passed its peak", "")
    else:
        remedy = f"Run again with time.duration = {run.early_end.needed_duration:g}"
        yield Premise("duration", False, f"the run ended too early: {run.early_end.statement}", remedy)

    if (loss := run.mesh_loss) is not None:
        statement = f"the mesh loses an estimated {max(loss.share, 0):.0%} of χ ({loss.body})"
        remedy = f"Run again with mesh.max_frequency = {loss.frequency:.2g}; for a thin body see region.min_depth"
        yield Premise("resolution", loss.share <= LARGEST_MESH_LOSS, statement, remedy)
