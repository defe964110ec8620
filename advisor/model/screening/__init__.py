"""Which well tests to believe, and why."""
