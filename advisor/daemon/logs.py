"""Logs go to standard error."""

import logging

from advisor.settings.logging import LogSettings


def silence_libraries() -> None:
    """For commands, which report their own errors."""
    logging.basicConfig(handlers=[logging.NullHandler()])


def configure_logging(settings: LogSettings) -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.WARNING, force=True)
    logging.getLogger("advisor").setLevel(settings.level.upper())
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
