"""Looks for a better routing of wells to manifolds, together with the gas."""

from collections.abc import Mapping, Sequence
from itertools import combinations

from advisor.advise.bounds import WellBounds
from advisor.advise.rounding import Rounding
from advisor.advise.search import AllocationSearch
from advisor.allocate.simulations import Simulation
from advisor.allocate.solve import Optimum
from advisor.field.recommendation import Reroute, RoutingAdvice

Move = tuple[str, str]
# When no single valve move pays, this many of the likeliest pairs are tried for each single move there is,
_PAIRS_PER_MOVE = 2
# and then this many near misses have their gas shared afresh.
_NEAR_MISSES = 3
_GAS_SIMULATIONS = 20


class RoutingSearch:
    """A descent over valve moves. Each candidate costs one simulation, at the best rates so far."""

    def __init__(self, search: AllocationSearch, bounds: WellBounds, optimum: Optimum) -> None:
        problem = self._problem = search.problem
        self._search, self._log, self._start = search, search.log, optimum
        self._configured = {well.name: well.manifold or "" for well in problem.settings.wells}
        self._present = self._configured | problem.inputs.routing
        self._routes = {
            well.name: well.routes
            for well, held in zip(problem.settings.wells, bounds.held, strict=True)
            if len(well.routes) > 1 and not held
        }
        self._first_count = search.log.count
        self._tuned = [optimum]

    def advice(self) -> RoutingAdvice | None:
        best = self._start.simulation
        while self._left > 0 and (better := self._improve(best)) is not None:
            best = better
        optimum = max(self._tuned, key=lambda one: self._worth(one.simulation))
        problem = self._problem
        start = problem.value(self._start.simulation.streams)
        if self._worth(optimum.simulation) - start <= problem.min_gain(start) + 3 * optimum.noise:
            return None
        rates = Rounding(problem, optimum, 0.0).setpoints(optimum.problem)
        return RoutingAdvice(
            moves=tuple(
                Reroute(well=well, current=self._present[well], recommended=manifold)
                for well, manifold in self._changes(optimum.simulation.routing)
            ),
            extra_gain=problem.value(optimum.simulation.streams) - start,
            rates=dict(zip(problem.names, optimum.rates if rates is None else rates, strict=True)),
            simulations=self._log.count - self._first_count,
        )

    @property
    def _left(self) -> int:
        own = self._problem.settings.optimizer.routing_simulations - (self._log.count - self._first_count)
        return min(own, self._log.left) if self._log.can_go_on else 0

    def _changes(self, routing: Mapping[str, str]) -> list[Move]:
        return [
            move for move in (self._configured | dict(routing)).items() if self._present[move[0]] != move[1]
        ]

    def _score(self, candidate: Simulation) -> float:
        """Value net of valve moves, and of the price of any excess over a limit, which less gas can mend."""
        excess = self._start.problem.excess(candidate.streams)
        moves = len(self._changes(candidate.routing))
        cost = self._problem.settings.advice.reroute_cost * moves
        return self._problem.value(candidate.streams) - cost - float(self._start.shadow_prices @ excess)

    def _worth(self, candidate: Simulation) -> float:
        return (
            -float("inf") if self._start.problem.excess(candidate.streams).any() else self._score(candidate)
        )

    def _improve(self, best: Simulation) -> Simulation | None:
        goal = self._score(best) + 1e-7 * abs(self._score(best)) + 3 * self._start.noise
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
        misses = sorted((candidate for _, candidate in singles + pairs), key=self._score, reverse=True)
        for candidate in [best, *misses[:_NEAR_MISSES]]:
            tuned = self._share_gas(candidate)
            if tuned is not None and self._worth(tuned) > goal:
                return tuned
        return None

    def _add_moves(self, singles: list[tuple[Sequence[Move], Simulation]], goal: float) -> Simulation:
        """Make the best single move, then each other that paid alone if it still pays."""
        best = singles[0][1]
        for moves, alone in singles[1:]:
            if self._score(alone) > goal:
                best = max([best, *(candidate for _, candidate in self._try(best, [moves]))], key=self._score)
        return best

    def _likely_pairs(
        self, singles: list[tuple[Sequence[Move], Simulation]], now: Mapping[str, str]
    ) -> list[Sequence[Move]]:
        """Swaps come first: they leave the manifolds' loads much as they were."""
        scores = {moves[0]: self._score(candidate) for moves, candidate in singles}
        pairs = [(a, b) for a, b in combinations(scores, 2) if a[0] != b[0]]
        pairs.sort(
            key=lambda p: (
                now[p[0][0]] != p[1][1] and now[p[1][0]] != p[0][1],
                -sum(map(scores.__getitem__, p)),
            )
        )
        return list(pairs[: _PAIRS_PER_MOVE * len(scores)])

    def _try(
        self, base: Simulation, options: Sequence[Sequence[Move]]
    ) -> list[tuple[Sequence[Move], Simulation]]:
        """Simulate each set of moves at the base's rates; the best comes first."""
        tried: list[tuple[Sequence[Move], Simulation]] = []
        for first in range(0, len(options), self._log.simulator.batch_size):
            # The routing that wins must still have simulations left for its gas.
            batch = options[first : first + self._log.simulator.batch_size][
                : max(self._left - _GAS_SIMULATIONS, 0)
            ]
            results = self._log.run([(base.rates, self._after(base, moves)) for moves in batch])
            tried += [
                (moves, candidate)
                for moves, candidate in zip(batch, results, strict=True)
                if candidate is not None
            ]
        return sorted(tried, key=lambda one: -self._score(one[1]))

    def _after(self, base: Simulation, moves: Sequence[Move]) -> dict[str, str]:
        routing = dict(base.routing) | dict(moves)
        return {well: manifold for well, manifold in routing.items() if manifold != self._configured[well]}

    def _share_gas(self, candidate: Simulation) -> Simulation | None:
        if self._left <= 0 or any(one.simulation.routing == candidate.routing for one in self._tuned):
            return None
        allowed = self._start.problem.with_lift_off(self._start.problem.is_off(candidate.rates))
        optimum = self._search.solve(
            allowed, candidate.rates, candidate.routing, min(self._left, _GAS_SIMULATIONS)
        )
        self._tuned.append(optimum)
        return optimum.simulation
