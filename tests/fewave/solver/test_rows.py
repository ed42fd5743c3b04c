"""Rows are only a faster way to the same nodes."""

import dataclasses

import numpy as np
import pytest

from constitutive.simd.width import WIDTH
from fewave.dynamics.plan import plan_run
from fewave.solver.storage.layout import lay_out
from fewave.solver.storage.rows import NONE, find_rows
from tests import cases
from tests.fewave.solver.test_element import forces_after


def grid_cells(across, up):
    first = (np.arange(across) + (across + 1) * np.arange(up)[:, None]).ravel()
    return first[:, None] + [0, 1, across + 2, across + 1]


@pytest.mark.parametrize("seed", range(5))
def test_rows_of_a_shuffled_mesh_with_holes_have_runs_that_are_equal_or_apart(seed):
    random = np.random.default_rng(seed)
    cells = random.permutation(61 * 21)[random.permutation(grid_cells(60, 20))]
    kind = np.where(random.random(len(cells)) < 0.02, random.choice([NONE, 1], len(cells)), 0)
    rows = find_rows(cells, kind)
    assert len(np.unique(rows)) == rows.size > 0.5 * len(cells)
    assert (kind[rows] == 0).all()
    assert (cells[rows[:, 1:]][..., [0, 3]] == cells[rows[:, :-1]][..., [1, 2]]).all()
    runs = np.unique(np.vstack([cells[rows, 0], cells[rows, 3]]), axis=0)
    assert len(np.unique(runs)) == runs.size


@pytest.mark.parametrize("around", [1, 3, WIDTH - 1])
def test_a_ring_that_is_shorter_than_a_row_makes_none(around):
    cells = grid_cells(around, 4)
    cells -= around * (cells % (around + 1) == around)
    assert len(find_rows(cells, np.zeros(len(cells), int))) == 0


@pytest.mark.parametrize("changes", [{}, {"mesh": {"max_frequency": 6}, "soil": cases.GROUND}])
def test_forces_are_those_of_the_same_mesh_without_rows(changes):
    """Starting every other cell at its opposite corner breaks the rows, and changes nothing else."""
    body = plan_run(cases.slope(2.0, section__water_level=-25, **changes)).site.body
    body = dataclasses.replace(body, soils=plan_run(cases.slope()).site.body.soils)
    turned = (np.random.default_rng(1).random(len(body.cells)) < 0.5) & ~body.is_triangle & ~body.in_column
    other = dataclasses.replace(body, cells=np.where(turned[:, None], np.roll(body.cells, 2, axis=1), body.cells))
    shares = [
        patches["row_packs"].sum() / patches["packs"].sum() for patches in (lay_out(b).patches for b in (body, other))
    ]
    assert shares[0] > 0.7 and shares[1] < 0.1
    displacement = np.random.default_rng(2).normal(0, 1e-4, body.points.shape)[body.owner]
    with_rows, without = (forces_after(each, displacement)[1] for each in (body, other))
    assert with_rows == pytest.approx(without, abs=1e-12 * abs(without).max())
