"""Run the tests, installing what they need first. Arguments go to pytest."""

import os
import sys

from environment import ROOT, run_module

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the cores go to the test processes
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process would compile pandas again
PARALLEL = ("-n", "auto", "--maxprocesses", "4", "--dist", "worksteal")
run_module("pytest", "-q", *PARALLEL, *sys.argv[1:], groups=["dev"], folder=ROOT)
