"""Whether a state tag holds one of the states in its `when`."""

from collections.abc import Mapping

from advisor.settings.tags import Flag

State = float | bool | str | None
_TRUTH_WORDS = {"true": "1", "false": "0"}
# Historians put such words in place of a value that they could not collect.
_SYSTEM_MESSAGES = frozenset(
    {
        *("i/o timeout", "timeout", "comm fail", "not connect", "not connected", "intf shut", "scan off"),
        *("bad", "bad input", "bad data", "bad quality", "invalid data", "error", "calc failed"),
        *("no data", "no result", "pt created", "configure", "arc off-line", "out of serv", "unit down"),
    }
)
_NAMES_SHOWN = 8


class NoState(Exception):
    """Worded to follow the tag's name."""


def as_text(value: State) -> str:
    """A tag's value as an engineer would type it: 3 for 3.0."""
    is_whole = isinstance(value, float) and value.is_integer()
    return str(int(float(value or 0)) if is_whole else value).strip()


def needs_names(flag: Flag, value: State) -> bool:
    return not isinstance(value, bool) or any(isinstance(state, str) for state in flag.when)


def state_holds(flag: Flag, value: State, names: Mapping[int, str]) -> bool:
    """`names` are the server's for the tag's states. Raises NoState rather than guess "no"."""
    numbers = {name.casefold(): str(number) for number, name in names.items() if name}

    def key(state: State) -> str:
        text = as_text(state).casefold()
        return numbers.get(text) or _TRUTH_WORDS.get(text, text)

    state, wanted = key(value), {key(one): one for one in flag.when}
    known = {str(number) for number in names} or ({"0", "1"} if isinstance(value, bool) else set())
    listed = ", ".join(list(filter(None, names.values()))[:_NAMES_SHOWN]) or "true, false"
    impossible = [
        one
        for text, one in wanted.items()
        if (text not in known if known else not isinstance(value, str) and not _is_whole_number(text))
    ]
    # With the server's names to go by, one misspelt state is enough: it would pass for "no".
    if impossible and (names or len(impossible) == len(wanted)):
        held = (
            f"its states are {listed}" if known else "it holds numbers, and the server has no names for them"
        )
        raise NoState(f"can never be {impossible[0]!r:.40}, as `when` has it: {held}")
    if state in wanted:
        return True
    said = f"holds {as_text(value)!r:.40}"
    if known and state not in known:
        raise NoState(f"{said}, which is none of its states: {listed}")
    if all(isinstance(one, bool) for one in flag.when) and state not in ("0", "1"):
        raise NoState(f"{said}, which is neither true nor false: list its states in `when`")
    expects_number = not isinstance(value, str) or all(map(_is_whole_number, wanted))
    if not state or state in _SYSTEM_MESSAGES or (expects_number and not _is_whole_number(state)):
        raise NoState(f"{said}, which is no state")
    return False


def _is_whole_number(text: str) -> bool:
    return text.removeprefix("-").isdecimal()
