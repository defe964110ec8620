"""The parts under the solvers, each against an independent answer."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import nnls

from advisor.optimize.pivots import Elimination, Surroundings
from advisor.optimize.polytope import EmptyPolytope, Polytope
from advisor.optimize.projection import nearest_point, project
from advisor.optimize.quadratic_step import quadratic_step
from advisor.optimize.quadratics import HessianForm, fit_quadratics
from advisor.optimize.tangent_cone import cone_generators

randoms = st.integers(0, 10**6).map(np.random.default_rng)


def random_steps(random, size):
    rows = random.normal(size=(3, size))
    return Polytope.of(-np.ones(size), np.ones(size), rows, random.choice([0.05, 0.5], 3))


@pytest.mark.parametrize("size", [4, 1000])
@settings(max_examples=20)
@given(random=randoms)
def test_a_projection_meets_the_optimality_conditions(size, random):
    rows = np.vstack([np.ones(size), random.random((3, size)) < 0.4])
    limits = rows @ random.uniform(80, 2000, size)
    polytope = Polytope.of([80] * size, [4000] * size, rows, limits, random.random(4) < 0.2)
    target, weights = random.normal(1000, 3000, size), 10 ** random.uniform(-3, 2, size)
    found = nearest_point(polytope, target, weights)
    assert polytope.contains(found.x)
    assert found.x == approx(polytope.clip(target - found.multipliers @ rows / weights), abs=1e-4)
    assert (found.multipliers[~polytope.is_equality] >= 0).all()
    assert (rows @ found.x)[found.multipliers != 0] == approx(limits[found.multipliers != 0])


@pytest.mark.parametrize("size", [4, 200])
def test_an_empty_polytope_has_no_projection(size):
    with pytest.raises(EmptyPolytope):
        project(Polytope.of([1] * size, [2] * size, [1] * size, [size - 0.001]), np.zeros(size))


def test_criticality_vanishes_at_a_constrained_optimum_though_the_gradient_does_not():
    polytope, x = Polytope.of([0, 0], [9, 9], [1, 1], [8]), np.array([4.0, 4.0])
    assert polytope.criticality(x, np.array([-3.0, -3.0])) == approx(0)
    assert polytope.criticality(x, np.array([-3.0, -5.0])) == approx(2)


@settings(max_examples=40)
@given(random=randoms)
def test_a_step_gains_a_share_of_the_generalised_cauchy_decrease(random):
    steps, gradient, root = random_steps(random, 4), random.normal(size=4), random.normal(size=(4, 4))
    hessian = 10 ** random.uniform(-2, 2) * (root.T * random.choice([-1, 0, 1, 1], 4)) @ root

    def decrease(step):
        return -step @ (gradient + hessian @ step / 2)

    step = quadratic_step(gradient, hessian, steps)
    assert steps.contains(step)
    assert decrease(step) >= 0.5 * max(
        decrease(project(steps, -t * gradient)) for t in np.geomspace(1e-4, 1e2, 40)
    )


@pytest.mark.parametrize("with_squares", [False, True])
@settings(max_examples=20)
@given(random=randoms)
def test_pivots_complete_a_set_of_collinear_points_from_inside_the_polytope(with_squares, random):
    allowed = random_steps(random, 4)
    known = np.outer([1, 0.5, 0.49], project(allowed, random.normal(size=4)))
    elimination = Elimination(known, with_squares)
    elimination.take_known(np.ones(3), 1 / 16)
    around = Surroundings(known, np.empty((0, 4)), allowed, lambda step: 0.0)
    new = list(elimination.new_points(around, np.ones(3), 1 / 16))
    points = np.vstack([*new, known[elimination.chosen]])
    basis = np.hstack([points, points**2]) if with_squares else points
    assert all(map(allowed.contains, new))
    assert basis.shape[0] == basis.shape[1]
    assert np.linalg.cond(basis) < 1e4


def test_a_fit_interpolates_and_changes_the_hessian_least():
    random = np.random.default_rng(0)
    steps, outputs = np.vstack([np.zeros(3), random.normal(size=(6, 3))]), random.normal(size=(7, 1))
    before = np.diag([1.0, 2.0, 3.0])
    fit = fit_quadratics(steps, outputs, before[None], HessianForm(1.0, 1.0), 0.0)
    assert np.array([fit.at(step) for step in steps]) == approx(outputs, abs=1e-6)
    # The same by a pseudo-inverse, once the affine part is projected out.
    across = np.linalg.svd(np.column_stack([np.ones(7), steps]))[0][:, 4:].T
    products = np.array([np.outer(step, step).ravel() / 2 for step in steps])
    change = np.linalg.pinv(across @ products) @ across @ (outputs[:, 0] - products @ before.ravel())
    assert fit.hessians[0] == approx(before + change.reshape(3, 3), abs=1e-6)


@settings(max_examples=60)
@given(random=randoms)
def test_cone_generators_stay_in_the_cone_and_reach_all_of_it(random):
    normals = random.integers(-1, 2, (random.integers(1, 10), 4)).astype(float)
    normals = normals[normals.any(axis=1)]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    lines, rays = cone_generators(normals)
    generators = np.vstack([lines, -lines, rays, np.zeros(4)])
    assert (generators @ normals.T <= 1e-9).all()
    cone = Polytope.of([-np.inf] * 4, [np.inf] * 4, normals, np.zeros(len(normals)))
    for target in random.normal(size=(5, 4)):
        assert nnls(generators.T, project(cone, target))[1] < 1e-7


def test_a_vertex_of_32_bounds_and_a_total_has_a_ray_for_every_swap():
    normals = np.vstack([np.diag([1.0] * 12 + [-1.0] * 20), np.full(32, 32**-0.5)])
    lines, rays = cone_generators(normals)
    assert (len(lines), len(rays)) == (0, 12 * 20 + 12)
