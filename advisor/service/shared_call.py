"""A call on a thread of its own, so that the caller can give up if it hangs, as on a frozen database."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")

_lock = threading.Lock()
_running: dict[Callable[..., Any], Future[Any]] = {}


def shared_call(call: Callable[..., T], *arguments: Any) -> Future[T]:
    """Those who ask while it runs share its answer, so a call that hangs holds only one thread."""
    with _lock:
        if call not in _running:
            answer = _running[call] = Future()
            # So that one who gives up cannot cancel it for the others.
            answer.set_running_or_notify_cancel()
            threading.Thread(
                target=_run, args=(call, arguments, answer), name=call.__name__, daemon=True
            ).start()
        return _running[call]


def _run(call: Callable[..., T], arguments: tuple[Any, ...], answer: Future[T]) -> None:
    try:
        try:
            result = call(*arguments)
        finally:
            with _lock:
                del _running[call]
    except Exception as error:
        answer.set_exception(error)
    else:
        answer.set_result(result)
