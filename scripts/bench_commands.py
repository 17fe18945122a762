"""Measure whole commands' time and memory, and their growth with tenfold assets or rows.

    python scripts/bench_commands.py [--assets N] [--rows N] [--only NAME]

Each command reads a CSV of simulated daily prices and prints its default output, in a process of
its own. Times are CPU seconds, so use one BLAS thread. Linux only.
The results are in docs/evidence/speed.md.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import daily_returns, in_fresh_process

COMMANDS = {
    "variance": "optimize",
    "long-only": "optimize --long-only",
    "130/30": "optimize --max-leverage 160%",
    "cvar": "optimize --long-only --objective cvar",
    "cvar-130/30": "optimize --max-leverage 160% --objective cvar",
    "cdar": "optimize --long-only --objective cdar",
    "risk-parity": "optimize --objective risk-parity",
    "hrp": "optimize --objective hrp",
    "ten-names": "optimize --long-only --max-assets 10",
    "frontier": "frontier --long-only",
    "allocate": "allocate --long-only --cash 1000000",
    "backtest": "backtest --long-only",
}
MOST_TIME, MOST_MEMORY = 20, 10


def write_prices(path, assets, rows):
    prices = 100 * np.cumprod(1 + daily_returns(assets, rows + 1), axis=0)
    dates = pd.bdate_range(end="2025-12-31", periods=rows + 1, name="Date")
    names = [f"S{number}" for number in range(assets)]
    with path.open("w") as file:
        print("Date", *names, sep=",", file=file)
        cells = ",%.6g" * assets + "\n"
        for date, row in zip(dates.date, prices, strict=True):
            file.write(str(date) + cells % tuple(row.tolist()))


def cost(command, path):
    """CPU seconds and peak megabytes."""
    arguments = [sys.executable, "-m", "portfolio_cg", *command.split(), "--prices", path]
    process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"portfolio-cg {command} failed on {path.name}.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def main():
    arguments = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    arguments.add_argument("--assets", type=int, default=500)
    arguments.add_argument("--rows", type=int, default=1260)
    arguments.add_argument("--only", choices=COMMANDS, action="append")
    given = arguments.parse_args()
    sizes = [(given.assets * a, given.rows * r) for a, r in ((1, 1), (10, 1), (1, 10))]
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{assets}x{rows}.csv") for assets, rows in sizes]
        for path, size in zip(paths, sizes, strict=True):
            in_fresh_process(write_prices, path, *size)  # a child's peak counts its parent's
        print("command", *(path.stem for path in paths), sep=" | ")
        for name in given.only or COMMANDS:
            seconds, memory = cost(COMMANDS[name], paths[0])
            cells = [f"{seconds:.1f} s, {memory:.0f} MB"]
            for path in paths[1:]:
                longer, larger = np.divide(cost(COMMANDS[name], path), (seconds, memory))
                missed = " MISSED" if longer > MOST_TIME or larger > MOST_MEMORY else ""
                cells.append(f"time x{longer:.1f}, memory x{larger:.1f}{missed}")
            print(name, *cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
