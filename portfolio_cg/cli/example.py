"""The command `example`, which prints simulated prices."""

from portfolio_cg.cli import output
from portfolio_cg.files import bundled_path

EXAMPLES = ("portfolio-cg example > simulated.csv",)


def example() -> None:
    """Print a file of simulated prices, to try the other commands on."""
    output.write(bundled_path("simulated_prices.csv").read_text(encoding="utf-8"))
