"""Looks for a better routing of wells to manifolds, together with the gas."""

from collections.abc import Mapping, Sequence
from itertools import combinations

from advisor.advise.freedom import Freedom
from advisor.advise.local import Optimum, solve_locally
from advisor.advise.rounding import Rounding
from advisor.advise.situation import Situation
from advisor.advise.trials import Trial, Trials
from advisor.field.recommendation import Reroute, RoutingAdvice

Move = tuple[str, str]
# When no single valve move pays, this many of the likeliest pairs are tried for each single move there is,
_PAIRS_PER_MOVE = 2
# and then this many near misses have their gas shared afresh.
_NEAR_MISSES = 3
_GAS_SIMULATIONS = 20


class RoutingSearch:
    """A descent over valve moves. Each candidate costs one simulation, at the best rates so far."""

    def __init__(self, situation: Situation, freedom: Freedom, trials: Trials, optimum: Optimum) -> None:
        self._situation, self._trials, self._start = situation, trials, optimum
        self._configured = {well.name: well.manifold or "" for well in situation.settings.wells}
        self._present = self._configured | situation.inputs.routing
        self._routes = {
            well.name: well.routes
            for well, held in zip(situation.settings.wells, freedom.held, strict=True)
            if len(well.routes) > 1 and not held
        }
        self._first_count = trials.count
        self._tuned = [optimum]

    def advice(self) -> RoutingAdvice | None:
        best = self._start.trial
        while self._left > 0 and (better := self._improve(best)) is not None:
            best = better
        optimum = max(self._tuned, key=lambda one: self._worth(one.trial))
        situation, start = self._situation, self._start.trial
        if self._worth(optimum.trial) - start.value <= situation.min_gain(start.value) + 3 * optimum.noise:
            return None
        rates = Rounding(situation, optimum, 0.0).setpoints(situation.ceilings)
        return RoutingAdvice(
            moves=tuple(
                Reroute(well=well, current=self._present[well], recommended=manifold)
                for well, manifold in self._changes(optimum.trial.routing)
            ),
            extra_gain=optimum.trial.value - start.value,
            rates=dict(zip(situation.names, optimum.trial.rates if rates is None else rates, strict=True)),
            simulations=self._trials.count - self._first_count,
        )

    @property
    def _left(self) -> int:
        own = self._situation.settings.optimizer.routing_simulations - (
            self._trials.count - self._first_count
        )
        return min(own, self._trials.left) if self._trials.can_go_on else 0

    def _changes(self, routing: Mapping[str, str]) -> list[Move]:
        return [
            move for move in (self._configured | dict(routing)).items() if self._present[move[0]] != move[1]
        ]

    def _score(self, trial: Trial) -> float:
        """Value net of valve moves, and of the price of any excess over a limit, which less gas can mend."""
        excess = (trial.used - self._situation.ceilings).clip(min=0)
        moves = len(self._changes(trial.routing))
        cost = self._situation.settings.advice.reroute_cost * moves
        return trial.value - cost - float(self._start.shadow_prices @ excess)

    def _worth(self, trial: Trial) -> float:
        return -float("inf") if self._situation.too_much(trial.used).any() else self._score(trial)

    def _improve(self, best: Trial) -> Trial | None:
        goal = self._score(best) + 1e-7 * abs(best.value) + 3 * self._start.noise
        now = self._configured | dict(best.routing)
        moves = [
            (well, route) for well, routes in self._routes.items() for route in routes if route != now[well]
        ]
        singles = self._try(best, [(move,) for move in moves])
        if singles and self._score(singles[0][1]) > goal:
            return self._add_moves(singles, goal)
        pairs = self._try(best, self._likely_pairs(singles, now))
        if pairs and self._score(pairs[0][1]) > goal:
            return pairs[0][1]
        misses = sorted((trial for _, trial in singles + pairs), key=self._score, reverse=True)
        for trial in [best, *misses[:_NEAR_MISSES]]:
            tuned = self._share_gas(trial)
            if tuned is not None and self._worth(tuned) > goal:
                return tuned
        return None

    def _add_moves(self, singles: list[tuple[Sequence[Move], Trial]], goal: float) -> Trial:
        """Make the best single move, then each other that paid alone if it still pays."""
        best = singles[0][1]
        for moves, alone in singles[1:]:
            if self._score(alone) > goal:
                best = max([best, *(trial for _, trial in self._try(best, [moves]))], key=self._score)
        return best

    def _likely_pairs(
        self, singles: list[tuple[Sequence[Move], Trial]], now: Mapping[str, str]
    ) -> list[Sequence[Move]]:
        """Swaps come first: they leave the manifolds' loads much as they were."""
        scores = {moves[0]: self._score(trial) for moves, trial in singles}
        pairs = [(a, b) for a, b in combinations(scores, 2) if a[0] != b[0]]
        pairs.sort(
            key=lambda p: (
                now[p[0][0]] != p[1][1] and now[p[1][0]] != p[0][1],
                -sum(map(scores.__getitem__, p)),
            )
        )
        return list(pairs[: _PAIRS_PER_MOVE * len(scores)])

    def _try(self, base: Trial, options: Sequence[Sequence[Move]]) -> list[tuple[Sequence[Move], Trial]]:
        """Simulate each set of moves at the base's rates; the best comes first."""
        tried: list[tuple[Sequence[Move], Trial]] = []
        for first in range(0, len(options), self._trials.batch_size):
            # The routing that wins must still have simulations left for its gas.
            batch = options[first : first + self._trials.batch_size][: max(self._left - _GAS_SIMULATIONS, 0)]
            results = self._trials.run([(base.rates, self._after(base, moves)) for moves in batch])
            tried += [
                (moves, trial) for moves, trial in zip(batch, results, strict=True) if trial is not None
            ]
        return sorted(tried, key=lambda one: -self._score(one[1]))

    def _after(self, base: Trial, moves: Sequence[Move]) -> dict[str, str]:
        routing = dict(base.routing) | dict(moves)
        return {well: manifold for well, manifold in routing.items() if manifold != self._configured[well]}

    def _share_gas(self, trial: Trial) -> Trial | None:
        if self._left <= 0 or any(one.trial.routing == trial.routing for one in self._tuned):
            return None
        budget = min(self._left, _GAS_SIMULATIONS)
        optimum = solve_locally(
            self._situation, self._trials, self._start.ranges, trial.rates, trial.routing, budget=budget
        )
        self._tuned.append(optimum)
        return optimum.trial
