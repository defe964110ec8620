"""Threads that each wait on a process doing the real work."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def side_by_side(work: Callable[[Item], Result], items: Sequence[Item], at_a_time: int) -> list[Result]:
    if at_a_time == 1 or len(items) <= 1:
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(at_a_time, thread_name_prefix="simulation")
    try:
        return list(pool.map(work, items))
    finally:
        # After Ctrl-C, waiting here would keep the caller from the close() that ends the calls in flight.
        pool.shutdown(wait=False, cancel_futures=True)
