"""The four papers' benchmark suites: test functions, runs, totals and performance profiles."""

from portfolio_cg.bench.benchmark import Benchmark, run_suite

__all__ = ["Benchmark", "run_suite"]
