"""The time loop, and the threads that run it."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from constitutive.laws.kernel import MODULI_SIZE
from constitutive.simd.compiled import cached
from constitutive.simd.tensor import TENSOR_SIZE
from constitutive.simd.width import WIDTH, aligned_zeros
from fewave.solver.kernels.coarse_correction import CoarseCorrection, correct_on_coarse_grid, is_due
from fewave.solver.kernels.implicit import Implicit, correct_velocities
from fewave.solver.kernels.mass_correction import MassCorrection, correct_patch
from fewave.solver.kernels.nodes import clear_forces, hand_on, move_private_nodes, move_shared_nodes
from fewave.solver.kernels.probes import Probes, read_tractions, read_velocities, reads_stress
from fewave.solver.kernels.sweep import add_internal_forces
from fewave.solver.kernels.threads import finish_tasks, new_counters, next_task, read, replace, share_out
from fewave.solver.storage.arrays import PACKS_AT_ONCE, STRESS_SIZE, Elements, Scratch, Shared, Slots, Steps
from fewave.solver.storage.layout import BATCH, Layout

ELEMENTS_PER_THREAD = 1500  # with fewer, waiting costs more than sharing gains
CALLS_ALONE = 20  # after a call in which the threads hindered each other


class Tasks(NamedTuple):
    patch_runs: np.ndarray
    patch_counters: np.ndarray
    batch_order: np.ndarray
    batch_runs: np.ndarray
    batch_counters: np.ndarray
    correction_runs: np.ndarray
    correction_counters: np.ndarray
    end: np.ndarray  # a counter: the number of steps to take


@partial(cached, _nrt=False)
def _take_steps(
    thread: int,
    tasks: Tasks,
    scratch: Scratch,
    patches: np.ndarray,
    elements: Elements,
    slots: Slots,
    shared: Shared,
    probes: Probes,
    mass: MassCorrection,
    implicit: Implicit,
    correction: CoarseCorrection,
    steps: Steps,
) -> None:
    """Every thread runs this. All stop after a step in which a patch was not sound."""
    now, sweeps = 0, 2 if len(mass.kick) else 1
    while now < read(tasks.end, 0):
        is_corrected = is_due(correction, now)
        for sweep in range(sweeps):
            done, turn = 0, sweeps * now + sweep
            while True:
                number = next_task(tasks.patch_counters, tasks.patch_runs, thread, turn)
                if number < 0:
                    break
                patch, keep_stress = patches[number], reads_stress(probes, number)
                clear_forces(patch.slots, scratch)
                done += 1
                if sweep:
                    correct_patch(patch, elements, mass, slots, shared, steps.force_time[now], scratch)
                    continue
                read_velocities(probes, number, slots.velocity, now, steps.frame[now])
                if not add_internal_forces(patch, elements, slots, steps.strain_time[now], scratch, keep_stress):
                    tasks.end[1, 0] = 1
                    replace(tasks.end, 0, len(steps.frame), now + 1)
                read_tractions(probes, number, scratch, now)
                move_private_nodes(patch, slots, steps, now, scratch, is_corrected, mass.kick)
                hand_on(patch, shared, scratch)
            finish_tasks(tasks.patch_counters, tasks.patch_runs, done, turn)

            done, is_trial = 0, sweep < sweeps - 1
            while True:
                number = next_task(tasks.batch_counters, tasks.batch_runs, thread, turn)
                if number < 0:
                    break
                move_shared_nodes(tasks.batch_order[number], shared, slots, steps, now, scratch, mass.kick, is_trial)
                done += 1
            finish_tasks(tasks.batch_counters, tasks.batch_runs, done, turn)

        if len(implicit.rates) or correction.interval:
            is_mine = next_task(tasks.correction_counters, tasks.correction_runs, 0, now) >= 0
            if is_mine:
                correct_velocities(implicit)
                if is_corrected:
                    correct_on_coarse_grid(correction, slots)
            finish_tasks(tasks.correction_counters, tasks.correction_runs, int(is_mine), now)
        now += 1


def _middle_slots(layout: Layout) -> np.ndarray:
    """Of each batch of shared nodes."""
    entries = layout.shared_start[layout.batches]
    return np.array([np.median(layout.shared_slots[first:last]) for first, last in pairwise(entries)])


def _runs(patches: np.ndarray, slot_of_batch: np.ndarray, threads: int) -> tuple[np.ndarray, np.ndarray]:
    """Each thread's patches, and the batches that lie in them: their nodes are then in its own cache."""
    patch_runs = share_out(patches["packs"] * patches["state_size"] ** 1.5, threads)
    return patch_runs, np.searchsorted(slot_of_batch, np.append(patches["first_slot"], np.inf)[patch_runs])


class Team:
    """Runs the time loop on up to `threads` threads, and on one while the machine is too busy for more."""

    def __init__(self, threads: int, layout: Layout) -> None:
        patches = layout.patches
        self.size = int(max(1, min(threads, len(patches), patches["packs"].sum() * WIDTH // ELEMENTS_PER_THREAD)))
        slot_of_batch = _middle_slots(layout)
        self._batch_order = np.argsort(slot_of_batch, kind="stable")
        self._runs = {count: _runs(patches, slot_of_batch[self._batch_order], count) for count in (1, self.size)}
        self._scratch = [
            Scratch(
                aligned_zeros(2 * max(patches["slots"].max(), BATCH)),
                aligned_zeros(2 * BATCH),
                aligned_zeros(PACKS_AT_ONCE * TENSOR_SIZE),
                aligned_zeros(PACKS_AT_ONCE * TENSOR_SIZE),
                aligned_zeros(PACKS_AT_ONCE * MODULI_SIZE),
                aligned_zeros(STRESS_SIZE * patches["packs"].max()),
            )
            for _ in range(self.size)
        ]
        self._pool = ThreadPoolExecutor(max(self.size - 1, 1))
        self._calls_alone, self._step_time_alone, self._slow_calls = 1, np.inf, 0

    def take_steps(self, *arrays: object, steps: Steps) -> tuple[int, bool]:
        """Returns the number of steps taken, and whether the last one was sound."""
        count = len(steps.frame)
        threads = 1 if self._calls_alone or count < 2 else self.size
        patch_runs, batch_runs = self._runs[threads]
        tasks = Tasks(
            patch_runs,
            new_counters(threads),
            self._batch_order,
            batch_runs,
            new_counters(threads),
            np.arange(2),
            new_counters(1),
            new_counters(1),
        )
        tasks.end[0, 0] = count

        def work(thread: int) -> None:
            _take_steps(thread, tasks, self._scratch[thread], *arrays, steps)  # type: ignore[arg-type, call-arg]

        start = time.perf_counter()
        helpers = [self._pool.submit(work, thread) for thread in range(1, threads)]
        work(0)
        for helper in helpers:
            helper.result()
        taken = int(tasks.end[0, 0])
        if taken > 1:
            self._note_step_time(threads, (time.perf_counter() - start) / taken)
        return taken, not tasks.end[1, 0]

    def _note_step_time(self, threads: int, step_time: float) -> None:
        if threads == 1:
            self._calls_alone, self._step_time_alone = max(self._calls_alone - 1, 0), step_time
        else:
            self._slow_calls = self._slow_calls + 1 if step_time > 1.1 * self._step_time_alone else 0
            self._calls_alone = CALLS_ALONE if self._slow_calls > 1 else 0
