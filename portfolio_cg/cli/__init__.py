"""The command line: flags to library calls, one file a command."""

from portfolio_cg.cli.app import main

__all__ = ["main"]
