"""The [database] section."""

from advisor.field.value import Value


class DatabaseSettings(Value):
    url: str = "sqlite:///advisor.db"
