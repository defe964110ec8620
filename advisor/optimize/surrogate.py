"""Rival fits to the same samples; each output follows whichever has been predicting it best."""

from typing import Literal

import numpy as np

from advisor.optimize.arrays import Matrix, Vector
from advisor.optimize.quadratics import HessianForm, Quadratics, fit_quadratics

ModelKind = Literal["linear", "diagonal", "quadratic"]

# Each rival's form, and whether it starts from its last Hessian. One that forgets recovers from a wild
# value; one that prefers the diagonal learns a nearly separable function from far fewer samples.
_RIVALS: dict[ModelKind, list[tuple[HessianForm, bool]]] = {
    "linear": [(HessianForm(0.0, 0.0), False)],
    "diagonal": [(HessianForm(1.0, 0.0), False)],
    "quadratic": [
        (HessianForm(1.0, 1.0, cubic=1e-5, higher=1e-13), True),
        (HessianForm(1.0, 1e-5, cubic=1e-2, higher=1e-8), True),
        (HessianForm(1.0, 1.0, cubic=1e-5, higher=1e-13), False),
    ],
}
_MEMORY = 0.8


class PolynomialSurrogate:
    def __init__(self, kind: ModelKind, outputs: int, size: int) -> None:
        self._rivals = _RIVALS[kind]
        zero = Quadratics(np.zeros(outputs), np.zeros((outputs, size)), np.zeros((outputs, size, size)))
        self._fits = [zero] * len(self._rivals)
        self._center, self._widths = np.zeros(size), np.ones(size)
        self._log_errors = np.zeros((len(self._rivals), outputs))
        self._is_fitted = False

    def fit(self, center: Vector, widths: Vector, steps: Matrix, outputs: Matrix, noise: float) -> Quadratics:
        """Models in the step ``(x - center) / widths``. ``noise`` is relative to the curvature."""
        fits = []
        for (form, remembers), last in zip(self._rivals, self._fits, strict=True):
            hessians = last.stretched(widths / self._widths).hessians
            # Fitting again and again from the last Hessian would end by matching the noise.
            prior = hessians if remembers and noise < 0.01 else np.zeros_like(hessians)
            fits.append(fit_quadratics(steps, outputs, prior, form, noise))
        self._fits, self._center, self._widths, self._is_fitted = fits, center, widths, True
        return self._best()

    def judge(self, x: Vector, outputs: Vector) -> None:
        """Score the rivals on a sample that none of them has seen."""
        if not self._is_fitted:
            return
        step = (x - self._center) / self._widths
        errors = np.abs([fit.at(step) - outputs for fit in self._fits])
        errors += 1e-3 * errors.max(axis=0) + 1e-300
        self._log_errors = _MEMORY * self._log_errors + np.log(errors / errors.max(axis=0))

    def latest(self) -> Quadratics:
        """The last fit, in the unscaled step from its centre."""
        return self._best().stretched(1 / self._widths)

    def _best(self) -> Quadratics:
        winners = [
            (self._fits[rival], output) for output, rival in enumerate(self._log_errors.argmin(axis=0))
        ]
        return Quadratics(
            np.array([fit.values[output] for fit, output in winners]),
            np.array([fit.gradients[output] for fit, output in winners]),
            np.array([fit.hessians[output] for fit, output in winners]),
        )
