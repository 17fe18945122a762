"""The test functions of the four papers, by name, each with its analytic gradient."""

from portfolio_cg.bench.functions import chained, in_blocks, whole  # noqa: F401 (they register)
from portfolio_cg.bench.functions.forms import FUNCTIONS, Definition, start_point

__all__ = ["FUNCTIONS", "Definition", "start_point"]
