"""The [web] section."""

from advisor.field.value import Value


class WebSettings(Value):
    listen: str = "127.0.0.1:8080"
