"""The speed of a front, from the equations linearised ahead of it."""

import numpy as np

from aggregate_models.pde.neighbourhood import neighbour_weights
from aggregate_models.twin.timing import INSTANT
from epibase.maps import diffusion_coefficients, map_shape
from epibase.scenario import Scenario

_STEEPNESS = np.geomspace(1e-3, 12, 4000)  # of the front's edge, exp(−q·x), in 1/cells


def linear_front_speed(scenario: Scenario, *, lattice: bool = True) -> float:
    """Cells a day along an axis of an even map, into susceptible people, with no window open.

    The least of growth(q)/q over edges exp(−q·x). Without `lattice` it is that of the continuum, where local
    contacts and no latency give 2√(D(β − γ)). Groups and unequal contact rates enter through R0.
    """
    disease, q = scenario.disease, _STEEPNESS / max(1.0, scenario.space.reach)
    if scenario.r0 <= 1:
        return 0.0
    spreading = 2 * (np.cosh(q) - 1) if lattice else q**2
    _, exposed, infectious, *_ = diffusion_coefficients(scenario)[:, None] * spreading
    gamma = 1 / disease.infectious_days.mean
    beta = scenario.r0 * gamma * _contact_gain(scenario, q)
    if disease.latent_days.mean < INSTANT:
        return float(np.min((infectious - gamma + beta) / q))
    sigma = 1 / disease.latent_days.mean
    one, other = exposed - sigma, infectious - gamma
    return float(np.min(((one + other) / 2 + np.sqrt((one - other) ** 2 / 4 + sigma * beta)) / q))


def _contact_gain(scenario: Scenario, q: np.ndarray) -> np.ndarray:
    """How much a neighbourhood's mean of the edge exceeds its value in the middle."""
    weights = neighbour_weights(scenario.space, shape=map_shape(scenario))
    columns = 2 * weights.sum(axis=0) - weights[0]
    columns[1:] *= 2
    return np.cosh(np.outer(q, np.arange(len(columns)))) @ columns / columns.sum()
