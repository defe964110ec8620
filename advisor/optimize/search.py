"""Either method behind one face, with the samples and the noise level that outlast a subproblem."""

from dataclasses import replace

from advisor.optimize.arrays import Matrix, Vector
from advisor.optimize.direct_search import DirectSearch
from advisor.optimize.evaluator import Evaluator, Sample
from advisor.optimize.history import SampleHistory
from advisor.optimize.interpolation_model import InterpolationModel
from advisor.optimize.merit import Merit
from advisor.optimize.model import Region
from advisor.optimize.noise import estimate_noise
from advisor.optimize.options import Options
from advisor.optimize.polytope import Polytope
from advisor.optimize.presets import Preset
from advisor.optimize.stop import Stopped, StopReason
from advisor.optimize.trust_region import run_trust_region


class Search:
    """Its methods raise `Stopped` when the solve must end for any reason but convergence."""

    def __init__(
        self,
        polytope: Polytope,
        evaluator: Evaluator[Vector],
        start: Sample[Vector],
        preset: Preset,
        options: Options,
    ) -> None:
        self.polytope = polytope
        self.method = options.method
        self.center = start
        self.rules = preset.rules
        self.iterations = 0
        self.history = SampleHistory(start, capacity=10 * polytope.dimension + 100)
        self._evaluator = evaluator
        self._model = InterpolationModel(polytope, self.history, preset.sampling)
        self._estimates_noise = preset.adapts and options.noise is None
        self._model.output_noise[0] = options.noise or 0.0
        is_direct = options.method == "direct-search"
        self._direct = DirectSearch(polytope, evaluator, self.history, preset.poll) if is_direct else None

    @property
    def noise(self) -> Vector:
        return self._model.output_noise

    def measure_noise(self) -> None:
        if self._estimates_noise:
            radius = self.rules.initial_radius
            self._model.output_noise = estimate_noise(self._evaluator, self.polytope, self.center, radius)

    def descend(self, merit: Merit, radius: float, final_radius: float) -> bool:
        """Move the centre to a minimum of the merit. False if noise kept it from the final radius."""
        self._model.merit_function = merit
        reached = self._run(merit, radius, final_radius)
        # Noise can end a run early by chance, and it often falls with the objective: go on while that pays.
        fruitless = 0
        while self.noise.any() and reached > final_radius and fruitless < 3:
            before, noise_before = self.center, self._model.noise()
            self.measure_noise()
            self.history.fresh = 0
            reached = self._run(merit, 2 * reached, final_radius)
            gain = self._model.merit(before) - self._model.merit(self.center)
            has_paid = gain > 0.5 * self._model.noise() or self._model.noise() < 0.25 * noise_before
            fruitless = 0 if has_paid else fruitless + 1
        return reached <= final_radius or not self.noise.any()

    def survey(self) -> None:
        """Sample the points of a first model."""
        region = Region(self.center, self.rules.initial_radius, self.rules.initial_radius)
        points = self._model.geometry_points(region)
        for x, outputs in zip(points, self._evaluator.evaluate(points), strict=False):
            self.history.add(x, outputs)
        self._model.has_first_design = self._model.is_accurate(region)

    def move_to_best(self, merit: Merit) -> None:
        if not self.noise.any():
            self.center = self.history.sample(int(merit.of_each(self.history.outputs).argmin()))

    def slopes(self, radius: float) -> Matrix:
        """The gradient of each output at the centre, from stored samples."""
        return self._model.slopes(Region(self.center, radius, radius))

    def sample(self, x: Vector) -> Sample[Vector] | None:
        outputs = self._evaluator.evaluate([x])[0]
        self.history.add(x, outputs)
        return None if outputs is None else Sample(x, outputs)

    def _run(self, merit: Merit, radius: float, final_radius: float) -> float:
        if self._direct is None:
            rules = replace(self.rules, initial_radius=radius, final_radius=final_radius)
            outcome = run_trust_region(self._model, self._evaluator, self.center, rules)
        else:
            presses = merit.is_equality | (merit.sensitivities(self.center.observation)[1:] > 0)
            if presses.any():
                self._direct.align_with(self.slopes(radius)[1:][presses])
            outcome = self._direct.run(self.center, merit, radius, final_radius, bool(self.noise.any()))
        self.center = outcome.center
        self.iterations += outcome.iterations
        if outcome.reason is not StopReason.CONVERGED:
            raise Stopped(outcome.reason)
        return outcome.radius
