"""Errors whose message is written for the user. Any other exception is a bug."""


class AdvisorError(Exception):
    """Names the place and the cause, and is shown without a traceback."""


class InputError(AdvisorError):
    """The settings, a file or an argument is wrong. Exit status 2."""


class Refusal(AdvisorError):
    """The run failed or the request was refused. Exit status 1."""
