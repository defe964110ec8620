"""Helpers for the tests of `minimize`."""

import numpy as np
import pytest

METHODS = pytest.mark.parametrize("method", ["trust-region", "direct-search"])


class Recorded:
    """A function that remembers where it was called and what it returned."""

    def __init__(self, function):
        self._function = function
        self.points, self.values = [], []

    def __call__(self, x):
        self.points.append(x.copy())
        self.values.append(self._function(x))
        return self.values[-1]


def distance_to(target):
    return Recorded(lambda x: float(((x - np.asarray(target)) ** 2).sum()))


def assert_inside(points, bounds=None, rows=()):
    points = np.array(points)
    if bounds is not None:
        assert (points >= bounds.lb).all()
        assert (points <= bounds.ub).all()
    for each in rows:
        rounding = 1e-12 * (1 + np.abs(points) @ np.abs(each.A).T)
        assert (points @ each.A.T <= each.ub + rounding).all()
        assert (points @ each.A.T >= each.lb - rounding).all()
