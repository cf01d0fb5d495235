"""What a fit's parameters cannot be trusted for: ridges, bounds, and data that say nothing."""

from collections.abc import Iterator, Sequence

import numpy as np

from calibration.fitting.parameters import Cube, Floats

_RIDGE = 0.1  # an eigenvalue of the scaled precision; for two parameters, 1 - |correlation|
_MEMBER = 0.3  # of the largest loading on that direction
_NEAR_BOUND = 0.01  # of the cube
_WIDE_RATIO = 3.0
_WIDE_SHARE = 0.6
_UNINFORMED_SHARE = 0.85


def joined(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def ridges(precision: Floats) -> list[list[int]]:
    """Sets of parameters in which a change of one is undone by the others."""
    scale = np.sqrt(np.diag(precision))
    sizes, axes = np.linalg.eigh(precision / np.outer(scale, scale))
    groups: list[set[int]] = []
    for axis in np.abs(axes.T[sizes < _RIDGE]):
        members = set(np.flatnonzero(axis >= _MEMBER * axis.max()).tolist())
        linked = [group for group in groups if group & members]
        groups = [*(group for group in groups if group not in linked), members.union(*linked)]
    return [sorted(group) for group in groups if len(group) > 1]


class Diagnosis:
    """From the precision matrix in the cube, and the values (estimate, low or high; parameter)."""

    def __init__(
        self, cube: Cube, precision: Floats, intervals: Floats, *, near: float = _NEAR_BOUND
    ) -> None:
        self.cube, self.intervals = cube, intervals
        self.keys = [parameter.key for parameter in cube.parameters]
        places = (cube.unit(intervals) - cube.limits[0]) / np.diff(cube.limits, axis=0)
        self.on_bound = np.array([places[0] < near, places[0] > 1 - near])
        self.cut = np.array([places[1] < near, places[2] > 1 - near])
        _, low, high = intervals
        self.share = (high - low) / np.diff(cube.bounds, axis=0)[0]
        wide = (self.share > _WIDE_SHARE) | (high > _WIDE_RATIO * low)
        self.ridges = ridges(precision)
        self.confounded = [group for group in self.ridges if np.sum((wide | self.cut.any(axis=0))[group]) > 1]

    def warnings(self) -> Iterator[str]:
        for group in self.confounded:
            yield (
                f"{self._names(group)} cannot be told apart by these data: a change in one is undone by "
                f"{'the other' if len(group) == 2 else 'the others'}, so only their combination is "
                "estimated. Fix one of them, or add a series that separates them."
            )
        for at in range(len(self.keys)):
            yield from self._about(at, confounded=any(at in group for group in self.confounded))

    def notes(self) -> Iterator[str]:
        for group in self.ridges:
            if group not in self.confounded:
                yield (
                    f"{self._names(group)} are strongly correlated and hard to tell apart. Use the "
                    "posterior's draws, not the ends of their separate intervals."
                )

    def _names(self, group: list[int]) -> str:
        return joined([self.keys[at] for at in group])

    def _about(self, at: int, *, confounded: bool) -> Iterator[str]:
        key, bounds, sides = self.keys[at], self.cube.bounds[:, at], ("lower", "upper")
        if self.share[at] > _UNINFORMED_SHARE and not confounded:
            yield f"The data say little about {key}: its interval nearly fills its bounds."
        for side, bound, on_bound, cut in zip(
            sides, bounds, self.on_bound[:, at], self.cut[:, at], strict=True
        ):
            if on_bound:
                yield (
                    f"{key} sits on its {side} bound, {bound:g}. The best value may lie beyond it, and the "
                    "other parameters then make up for that: widen the bounds if you can."
                )
            elif cut and not confounded and self.share[at] <= _UNINFORMED_SHARE:
                yield f"The interval of {key} is cut short by its {side} bound, {bound:g}."
