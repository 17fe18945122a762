"""Run CG methods on suites of test functions, and compare their totals.

The names in `__all__` are public. The others serve the report and the command line.
"""

from portfolio_cg.bench.benchmark import Benchmark, list_problems, run_suite
from portfolio_cg.bench.benchmark import comparisons as comparisons
from portfolio_cg.bench.benchmark import problem_rows as problem_rows
from portfolio_cg.bench.comparison import Comparison as Comparison
from portfolio_cg.bench.comparison import Totals as Totals
from portfolio_cg.bench.own import Problem
from portfolio_cg.bench.peers import installed_peers as installed_peers
from portfolio_cg.bench.plan import chosen_suites as chosen_suites
from portfolio_cg.bench.run import PEER_SEARCH as PEER_SEARCH
from portfolio_cg.bench.run import Run as Run
from portfolio_cg.bench.suites import Suite as Suite

__all__ = ["Benchmark", "Problem", "list_problems", "run_suite"]
