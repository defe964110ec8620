"""Reads the starting rates of a what-if: a JSON object of well name to rate."""

import json
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from advisor.field.errors import InputError

_MOST_BYTES = 5_000_000


def read_start(path: Path, wells: Sequence[str]) -> dict[str, float]:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
        if len(content) > _MOST_BYTES:
            raise InputError(f"{path}: larger than {_MOST_BYTES // 10**6} MB")
        # Objects as tuples of pairs, so that a well named twice is noticed.
        pairs = json.loads(content, object_pairs_hook=tuple, parse_int=float)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    if not isinstance(pairs, tuple):
        raise InputError(f'{path}: expected an object of well name to rate, such as {{"{wells[0]}": 400}}')
    if problems := _problems(pairs, wells):
        raise InputError(f"{path}: {'; '.join(problems)}")
    return dict(pairs)


def _problems(pairs: tuple[tuple[str, Any], ...], wells: Sequence[str]) -> list[str]:
    counts, known = Counter(name for name, _ in pairs), set(wells)
    faults = {
        "not wells of the settings": [name for name in counts if name not in known],
        "named twice": [name for name, count in counts.items() if count > 1],
        "no rate is given for": [name for name in wells if name not in counts],
        "the rate is not a number of 0 or more": [
            name for name, rate in pairs if not (isinstance(rate, float) and 0 <= rate <= 1e15)
        ],
    }
    return [f"{fault}: {', '.join(names[:10])}" for fault, names in faults.items() if names]
