"""Sharing the tasks of a step between threads, inside compiled code.

A step lasts microseconds, too short for a thread pool. Each thread takes tickets for its own run of tasks, which keeps
them in its cache, then helps the others, then waits until all tasks are done. Nobody waits for a thread as such, so
one that starts late or never does no harm.
"""

import ctypes
import sys
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types

from constitutive.simd.compiled import inlined, intrinsic
from constitutive.simd.width import CACHE_LINE, aligned_zeros

SPINS_BEFORE_YIELDING = 20_000
COUNTER_STRIDE = 2 * CACHE_LINE // 8

if sys.platform == "win32":
    _yield = ctypes.windll.kernel32.SwitchToThread
else:
    _yield = ctypes.CDLL(None).sched_yield
binding.add_symbol("fewave_yield", ctypes.cast(_yield, ctypes.c_void_p).value)
_yield_processor = types.ExternalFunction("fewave_yield", types.int32())


def new_counters(threads: int) -> np.ndarray:
    """For one kind of task: the tickets of each thread's run, then the count of finished tasks."""
    return aligned_zeros((threads + 1, COUNTER_STRIDE), np.int64)


def share_out(costs: np.ndarray, threads: int) -> np.ndarray:
    """(threads + 1,) bounds of runs of tasks with about equal cost."""
    middles = np.cumsum(costs) - costs / 2
    return np.searchsorted(middles, np.linspace(0, costs.sum(), threads + 1)).astype(np.int64)


def _counter(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(data, [builder.mul(values[1], ir.IntType(64)(COUNTER_STRIDE))])


@intrinsic
def read(typing: Any, counters: Any, which: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_counter(context, builder, signature, values), "acquire", 8)

    return types.int64(counters, types.int64), lower


@intrinsic
def _add(typing: Any, counters: Any, which: Any, amount: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", _counter(context, builder, signature, values), values[2], "acq_rel")

    return types.int64(counters, types.int64, types.int64), lower


@intrinsic
def replace(typing: Any, counters: Any, which: Any, old: Any, new: Any) -> Any:
    """Set a counter if it still has the value `old`, and say whether it had."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        outcome = builder.cmpxchg(_counter(context, builder, signature, values), *values[2:], "acq_rel", "acquire")
        return builder.extract_value(outcome, 1)

    return types.boolean(counters, types.int64, types.int64, types.int64), lower


@inlined
def next_task(counters: np.ndarray, runs: np.ndarray, thread: int, now: int) -> int:
    """A task of the turn `now` that nobody has taken yet, or −1."""
    threads = len(runs) - 1
    for neighbour in range(threads):
        run = (thread + neighbour) % threads
        length = runs[run + 1] - runs[run]
        ticket = read(counters, run)
        while ticket < (now + 1) * length:
            if replace(counters, run, ticket, ticket + 1):
                return runs[run] + ticket - now * length
            ticket = read(counters, run)
    return -1


@inlined
def finish_tasks(counters: np.ndarray, runs: np.ndarray, done: int, now: int) -> None:
    """Report `done` tasks and wait for the rest of the turn `now`."""
    threads, spins = len(runs) - 1, 0
    _add(counters, threads, done)
    while read(counters, threads) < (now + 1) * runs[threads]:
        spins += 1
        if spins > SPINS_BEFORE_YIELDING:
            _yield_processor()
