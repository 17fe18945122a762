"""The four papers' benchmark suites: test functions, runs, totals and performance profiles.

The names in `__all__` are public. The others serve the report and the command line.
"""

from portfolio_cg.bench.benchmark import Benchmark, run_suite
from portfolio_cg.bench.comparison import Comparison as Comparison
from portfolio_cg.bench.comparison import Totals as Totals
from portfolio_cg.bench.comparison import compare as compare
from portfolio_cg.bench.peers import PEERS as PEERS
from portfolio_cg.bench.peers import installed_peers as installed_peers
from portfolio_cg.bench.run import Run as Run
from portfolio_cg.bench.suites import Suite as Suite

__all__ = ["Benchmark", "run_suite"]
