"""Time the table and JSON outputs against CSV, which leaves out the costs of limits.

    python scripts/bench_formats.py [ASSETS] [--estimator NAME] [--mandate TEXT]

Each figure is the CPU seconds of one `portfolio-cg optimize --no-forecast`, from its start to its
exit, under the mandates of bench_mandates.py. Use one BLAS thread.
The results are in docs/evidence/speed.md.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from bench_mandates import FACTORS, mandates, market


def as_toml(value):
    """Assets are numbered in the mandates, and named in the files."""
    if isinstance(value, dict):
        return "{" + ", ".join(entries(value)) + "}"
    return json.dumps([f"A{i}" for i in value] if isinstance(value, list) else value)


def entries(table):
    return [f"{'A' * isinstance(key, int)}{key} = {as_toml(each)}" for key, each in table.items()]


def cpu_and_output(arguments):
    def spent():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = spent()
    command = [sys.executable, "-m", "portfolio_cg", "optimize", "--no-forecast", *arguments]
    output = subprocess.run(command, capture_output=True, check=True).stdout
    return spent() - before, output


def main():
    arguments = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    arguments.add_argument("assets", type=int, nargs="?", default=3000)
    arguments.add_argument("--estimator", default="pca", help=f"pca keeps {FACTORS} factors")
    arguments.add_argument("--mandate", default="", help="run only those with this in their name")
    chosen, rng = arguments.parse_args(), np.random.default_rng(0)
    size = chosen.assets
    print(f"{'mandate':26}{'CSV':>6}{'table':>7}{'JSON':>7}{'ratio':>7}  limits costed")
    with tempfile.TemporaryDirectory() as folder:
        returns, limits_file = Path(folder, "returns.csv"), Path(folder, "limits.toml")
        simulated = pd.DataFrame(market(size, rng)).add_prefix("A")
        simulated.index = pd.bdate_range("2020-01-01", periods=len(simulated), name="Date")
        simulated.to_csv(returns, float_format="%.6f")
        given = ["--returns", returns, "--limits", limits_file, "--estimator", chosen.estimator]
        given += ["--factors", str(FACTORS)] * (chosen.estimator == "pca") + ["--format"]
        for name, limits in mandates(size, rng).items():
            if chosen.mandate not in name:
                continue
            limits_file.write_text("\n".join(entries(limits)))
            csv, table = (cpu_and_output([*given, form])[0] for form in ("csv", "table"))
            seconds, document = cpu_and_output([*given, "json"])
            costs = [each["cost"] for each in json.loads(document)["binding"]]
            print(
                f"{name:26}{csv:6.2f}{table:7.2f}{seconds:7.2f}{max(table, seconds) / csv:7.2f}  "
                f"{sum(cost is not None for cost in costs)} of {len(costs):,}",
                flush=True,
            )


if __name__ == "__main__":
    main()
