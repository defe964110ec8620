"""What a solve has learnt: its samples, the surrogate fitted to them, and the gain too small to chase."""

import numpy as np

from advisor.optimize.evaluator import Sample
from advisor.optimize.parts.domain import Domain
from advisor.optimize.parts.fitting import Fitter, most_samples
from advisor.optimize.parts.history import NOISY_VARIANCE
from advisor.optimize.parts.memory import Recollection, contradicts
from advisor.optimize.parts.problem import Array, PartsProblem, Response
from advisor.optimize.parts.regression import NOISE
from advisor.optimize.parts.sums import Sums
from advisor.optimize.parts.surrogate import Surrogate

_CHECKED_AGAINST_MEMORY = 4
_NOISE_SHARE = 0.5
_GAIN_SHARE = 2e-3
# Samples, against the log10 of the share of the objective that is no longer worth an evaluation.
_EFFORT = ((16, 22, 30, 60, 120), (-13.0, -6.3, -5.0, -4.7, -4.3))


class Knowledge:
    def __init__(self, problem: PartsProblem, domain: Domain, recollection: Recollection) -> None:
        self.domain = domain
        self.sums = Sums.of(problem)
        self.history = history = recollection.history
        self.center = history.points[-1] if len(history) else domain.typical
        self.answer = recollection.answer
        """An earlier solve's answer to this same problem, for as long as nothing contradicts it."""
        self._groups = problem.groups
        self._fitter = Fitter(domain, problem.groups)
        self._surrogate: Surrogate | None = None
        self._settled_share = recollection.settled_share
        self._from_memory = self.surrogate() if history.remembered else None

    def add(self, x: Array, response: Response, center: Array) -> None:
        history = self.history
        was_interacting = history.interacting
        history.add(x, response)
        self.center, self._surrogate = center, None
        if self._from_memory is None:
            return
        checking = len(history) - history.remembered <= _CHECKED_AGAINST_MEMORY
        if history.interacting != was_interacting or (
            checking and contradicts(self._from_memory, x, response)
        ):
            history.forget_remembered()
            self._from_memory, self._settled_share, self.answer = None, 0.0, None
            self._fitter = Fitter(self.domain, self._groups)

    def surrogate(self) -> Surrogate:
        if self._surrogate is None:
            self._surrogate = self._fitter.fit(self.history, self.center)
        return self._surrogate

    @property
    def is_noisy(self) -> bool:
        history = self.history
        return max(history.repeat_variance or 0.0, float(history.rounding_variance.mean())) > NOISY_VARIANCE

    def value(self, sample: Sample[Response]) -> float:
        """The objective as evaluated; under noise as smoothed, for the lowest reading is just lucky."""
        outputs = self.surrogate().outputs(sample.x) if self.is_noisy else sample.observation.outputs
        flowing = sample.observation.outputs != 0
        return float(self.sums.values(sample.x, outputs * flowing)[0])

    def sizes(self) -> Array:
        return self.sums.sizes(self.center, np.abs(self.history.outputs).max(axis=0))

    def noise(self) -> Array:
        """The standard deviation of each sum."""
        regression = self.surrogate().regression
        stakes = np.abs(self.sums.output_weights * regression.scale).sum(axis=2)
        noise: Array = np.sqrt(stakes**2 @ regression.variances[:, NOISE])
        return noise

    def negligible(self) -> float:
        """Nothing at first, so smooth parts reach the tolerance; more once corners or coupling slow that."""
        return max(self._share() * float(self.sizes()[0]), _NOISE_SHARE * float(self.noise()[0]))

    def _share(self) -> float:
        history = self.history
        fresh = zip(
            history.points[history.remembered :], history.responses[history.remembered :], strict=True
        )
        values = [self.sums.values(x, response.outputs)[0] for x, response in fresh] or [0.0]
        share = 10 ** float(np.interp(len(values), *_EFFORT))
        # From a good start the whole gain is small, and what is left of it must be smaller still.
        gained = float((values[0] - min(values)) / self.sizes()[0])
        return max(min(share, _GAIN_SHARE * gained), 0.1 * share, 2 * self._settled_share)

    def recollection(self, x: Array, converged: bool) -> Recollection:
        """What the next solve should know, given this one's answer."""
        history = self.history
        kept = list(range(len(history)))
        if self.answer is not None:
            # Checks of an unchanged problem would, cycle after cycle, crowd out the samples that matter.
            kept = kept[: history.remembered]
        history = history.subset(kept).thinned(most_samples(x.size, history.interacting), x)
        center_last = history.subset(np.argsort((history.x == x).all(axis=1), kind="stable"))
        # The next solve should not ask for more accuracy than this one reached.
        share = self._settled_share if history.remembered or not converged else self._share()
        return Recollection(center_last, share, x if converged else None)
