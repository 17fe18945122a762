"""Run portfolio-cg from a checkout, installing it first if need be."""

import sys

from environment import run_module

run_module("portfolio_cg", *(sys.argv[1:] or ["optimize"]))
