"""What the network simulator needs to know about a well."""

from advisor.field.value import Value


class Completion(Value):
    """A well's reservoir, tubing, choke and flowlines."""
