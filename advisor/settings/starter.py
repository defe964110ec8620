"""The settings that `advisor init` writes: the commented starter, with made-up wells or a file's own."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any, Literal

from advisor.field.units import Quantity, UnitSystem
from advisor.settings.tables.record import ColumnUse
from advisor.settings.well_layers import Keys

_OIL_PRICE_PER_STB = 70
_WELLS_NAMED = 5


@dataclass
class WellDraft:
    keys: Keys
    # Each key that was guessed, with its grounds.
    guesses: dict[str, str] = field(default_factory=dict)

    def guess(self, key: str, value: Any, grounds: str) -> None:
        self.keys[key], self.guesses[key] = value, grounds


@dataclass(frozen=True)
class FieldDraft:
    # What the file held.
    kind: Literal["tests", "curves", "wells"]
    units: UnitSystem
    wells: list[WellDraft]
    lift_gas: float
    lift_gas_grounds: str
    columns: Sequence[ColumnUse]
    notes: Sequence[str]

    @property
    def oil_price(self) -> int:
        return round(_OIL_PRICE_PER_STB * self.units.factor_to(UnitSystem.FIELD, Quantity.LIQUID_RATE))

    def guesses(self) -> Iterator[str]:
        volume = self.units.liquid.removesuffix("/d")
        yield f"prices: oil earns {self.oil_price} a {volume}; gas, water and lift gas count for nothing"
        yield f"limits.lift_gas = {_toml(self.lift_gas)} {self.units.gas}: {self.lift_gas_grounds}"
        wells_of = defaultdict(list)
        for well in self.wells:
            for grounds in dict.fromkeys(well.guesses.values()):
                keys = " and ".join(key for key, own in well.guesses.items() if own == grounds)
                wells_of[keys, grounds].append(str(well.keys.get("name")))
        for (keys, grounds), names in wells_of.items():
            more = f" and {len(names) - _WELLS_NAMED:,} more" if len(names) > _WELLS_NAMED else ""
            which = "every well" if len(names) == len(self.wells) else ", ".join(names[:_WELLS_NAMED]) + more
            yield f"{keys} of {which}: {grounds}"


def starter_text() -> str:
    return (files("advisor.settings") / "starter.toml").read_text(encoding="utf-8")


def drafted_text(draft: FieldDraft, file_name: str, timezone: str | None) -> str:
    """The starter, with the draft's figures and wells in the place of its own."""
    text = starter_text().partition("\n")[2].partition("\n[[wells]]")[0]
    lines: dict[tuple[str, str], tuple[Any, str | None]] = {
        ("field", "units"): (draft.units.value, None),
        ("field", "timezone"): (timezone or "UTC", None),
        ("prices", "oil"): (draft.oil_price, ""),
        **{("prices", key): (0, "") for key in ("gas", "water", "lift_gas")},
        ("limits", "lift_gas"): (draft.lift_gas, draft.lift_gas_grounds),
    }
    for (section, key), (value, grounds) in lines.items():
        line = re.compile(rf"(?ms)^\[{section}\].*?^({key} = [^\n#]*(?:# ([^\n]*))?)").search(text)
        if line:
            comment = line[2] if grounds is None else ": ".join(filter(None, ["GUESS", grounds or line[2]]))
            text = text[: line.start(1)] + _line(key, value, comment) + text[line.end(1) :]
    head = (
        f"# Settings for gaslift-advisor, from the {draft.kind} in {file_name!r}.\n"
        "# Each line marked GUESS is not in that file: check it, and set it right.\n"
    )
    return head + text + "".join(map(_well_text, draft.wells))


def _well_text(well: WellDraft) -> str:
    comments = {key: f"GUESS: {grounds}" for key, grounds in well.guesses.items()}
    lines = [_line(key, value, comments.get(key)) for key, value in well.keys.items()]
    return "\n".join(["\n[[wells]]", *lines, ""])


def _line(key: str, value: Any, comment: str | None) -> str:
    line = f"{key} = {_toml(value)}"
    return f"{line:24} # {comment}" if comment else line


def _toml(value: Any) -> str:
    """On one line, so that it can take a comment. JSON spells text, numbers and truth as TOML does."""
    if isinstance(value, dict):
        keys = [key if re.fullmatch(r"\w+", key, re.ASCII) else _toml(key) for key in value]
        return (
            "{ "
            + ", ".join(f"{key} = {_toml(own)}" for key, own in zip(keys, value.values(), strict=True))
            + " }"
        )
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    is_whole = isinstance(value, float) and value.is_integer()
    return json.dumps(int(value) if is_whole else value, ensure_ascii=False).replace("\x7f", "\\u007f")
