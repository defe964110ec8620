"""A duty that the daemon repeats, on a thread of its own so that it can wait without holding up the rest."""

import logging
import threading
from collections.abc import Callable

from advisor.field.errors import AdvisorError

log = logging.getLogger(__name__)

_PAUSE_S = 0.5


class Loop(threading.Thread):
    """Takes a turn twice a second, `when` that says so. No fault ends it; one that lasts is logged once."""

    def __init__(
        self,
        name: str,
        turn: Callable[[], object],
        stop: threading.Event,
        when: Callable[[], bool] = lambda: True,
    ) -> None:
        super().__init__(name=name, daemon=True)
        self._turn, self._stopping, self._when = turn, stop, when
        self._fault: str | None = None

    def run(self) -> None:
        while not self._stopping.is_set():
            if self._when():
                self._take_turn()
            self._stopping.wait(_PAUSE_S)

    def _take_turn(self) -> None:
        try:
            self._turn()
        except Exception as error:
            if str(error) != self._fault:
                log.error("%s: %s", self.name, error, exc_info=not isinstance(error, AdvisorError))
            self._fault = str(error)
        else:
            if self._fault is not None:
                log.info("%s: working again", self.name)
            self._fault = None
