"""What commands, console and daemon share: the cycle, what-ifs, replay, health and metrics."""
