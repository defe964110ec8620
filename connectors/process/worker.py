"""The script that a Python worker process runs: python worker.py MODULE:FUNCTION FOLDER...

Each request and each answer is one line of JSON. The first request asks only whether the function loaded.
"""

import importlib
import json
import os
import sys
import traceback
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any


def _load(target: str) -> Callable[[Any], Any]:
    module, _, name = target.partition(":")
    function: Any = reduce(getattr, name.split("."), importlib.import_module(module))
    if not callable(function):
        raise TypeError(f"{name} is not a function")
    return function  # type: ignore[no-any-return]


def _describe(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if frame.filename != __file__ and "importlib" not in frame.filename]
    place = f" ({theirs[-1].filename}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{place}"


def _plain(item: Any) -> Any:
    """Users return numpy numbers, Decimals and other mappings as readily as floats and dicts."""
    if isinstance(item, Mapping):
        return dict(item)
    return item.tolist() if hasattr(item, "tolist") else float(item)


def _answer(function: Callable[[Any], Any], request: Any) -> str:
    try:
        reply = function(request)
    except (Exception, SystemExit) as error:
        return json.dumps({"error": f"raised {_describe(error)}"})
    try:
        return json.dumps({"reply": reply}, default=_plain)
    except (TypeError, ValueError, RecursionError) as error:
        return json.dumps({"error": f"returned something that is not plain data: {error}"})


def _serve(target: str, folders: list[str]) -> None:
    # The real streams carry the protocol. The function's prints go to stderr, and it reads nothing.
    requests, answers = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.path[:0] = folders
    del sys.argv[1:]
    requests.readline()
    try:
        function = _load(target)
    except (Exception, SystemExit) as error:
        print(json.dumps({"error": _describe(error)}), file=answers, flush=True)
        return
    print(json.dumps({"reply": None}), file=answers, flush=True)
    for line in requests:
        print(_answer(function, json.loads(line)), file=answers, flush=True)


if __name__ == "__main__":
    _serve(sys.argv[1], sys.argv[2:])
