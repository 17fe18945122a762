"""Turn the command line's flags into library calls. Each command has a module of its name."""

from portfolio_cg.cli.app import main

__all__ = ["main"]
