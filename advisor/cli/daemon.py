"""run: the daemon."""

import typer

from advisor.cli.common import ConfigOption

commands = typer.Typer()


@commands.command()
def run(config: ConfigOption) -> None:
    """Run the daemon and its console until SIGTERM. The first cycle runs at start."""
    from advisor.daemon.run import run_daemon

    run_daemon(config)
