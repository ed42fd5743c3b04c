"""A small evolution strategy that polishes several starting points at once.

Each start keeps a normal distribution whose mean and covariance follow its best samples (the rank-μ update of
Hansen's CMA-ES). It needs no gradient, follows the narrow valleys that weak layers make and steps round surfaces that
have no value. All starts are sampled in one batch, so the time goes to the compiled kernels.
"""

from collections.abc import Callable

import numpy as np

SETTLED = 2e-5  # the spread of the best values, over the larger of 1 and the value

# Takes rows of genes, which it may repair in place, and the start that each belongs to. Rejected rows get infinity.
Objective = Callable[[np.ndarray, np.ndarray], np.ndarray]


def polish(
    objective: Objective,
    starts: np.ndarray,
    spreads: np.ndarray,
    population: int,
    generations: int,
    finalists: int | None,
) -> tuple[np.ndarray, np.ndarray]:
    """The best genes and value found from each start. The same input always gives the same result.

    After a third of the generations only so many `finalists` go on.
    """
    random, (count, size), parents = np.random.default_rng(0), starts.shape, population // 4
    weights = np.log(parents + 0.5) - np.log(np.arange(1, parents + 1))
    weights /= weights.sum()
    learning = min(0.6, 3.5 / size)
    best, values = starts.copy(), np.full(count, np.inf)
    means, covariances = starts.copy(), spreads[:, :, None] ** 2 * np.eye(size)
    floor, active = 1e-16 * covariances, np.arange(count)
    for generation in range(generations):
        shapes = np.linalg.cholesky(covariances[active] * (1 + 1e-9 * np.eye(size)) + floor[active])
        genes = means[active, None] + random.standard_normal((population, size)) @ shapes.transpose(0, 2, 1)
        genes[:, 0] = best[active]
        found = objective(genes.reshape(-1, size), active.repeat(population)).reshape(len(active), population)
        ranked = np.arange(len(active))[:, None], np.argsort(found, axis=1, kind="stable")[:, :parents]
        genes, found = genes[ranked], found[ranked]
        best[active], values[active] = genes[:, 0], found[:, 0]
        genes = np.where(np.isfinite(found)[..., None], genes, genes[:, :1])
        steps = genes - means[active, None]
        means[active] += weights @ steps
        covariances[active] += learning * (steps.transpose(0, 2, 1) * weights @ steps - covariances[active])
        active = active[found[:, -1] > found[:, 0] + SETTLED * np.maximum(np.abs(found[:, 0]), 1)]
        if generation == generations // 3:
            active = active[np.isin(active, np.argsort(values, kind="stable")[:finalists])]
        if not len(active):
            break
    return best, values
