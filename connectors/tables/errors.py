"""What goes wrong in reading a table."""


class TableError(ValueError):
    """A file or a cell cannot be read. `option` names the reading option that would settle it."""

    def __init__(self, cause: str, option: str | None = None) -> None:
        super().__init__(cause)
        self.option = option


def quoted(value: object) -> str:
    """A cell's content, short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
