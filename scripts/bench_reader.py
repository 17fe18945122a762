"""Time `read_prices` beside `pandas.read_csv` on clean, simulated price files.

    python scripts/bench_reader.py [--quick]

Each reading runs in a new process, and its memory is what it adds to that process's peak. Seconds
are CPU time, the least of five. The results are in docs/evidence/speed.md.

The exit status is 1 if one of the smaller wide files takes more than 1.5 times as long as with
pandas, the long one more than 3 times, or ten times the data more than 15 times the time or memory.
The largest files are read once, and need 600 MB of scratch space each.
"""

import argparse
import json
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from portfolio_cg.market import read_prices

TARGET_RATIOS = {"wide": 1.5, "long": 3}
MOST_GROWTH = 15
BASE = (5_000, 1_260, "%.4f", "wide")
FULL_PRECISION = (5_000, 1_260, "%.17g", "wide")
LONG = (1_000, 1_260, "%.4f", "long")
TEN_TIMES = [(50_000, 1_260, "%.4f", "wide"), (5_000, 12_600, "%.4f", "wide")]
READERS = {
    "ours": read_prices,
    "pandas": lambda path: pd.read_csv(path, index_col=0, parse_dates=True),
}


def write_prices(path, assets, rows, style, layout):
    generator = np.random.default_rng(0)
    prices, names = generator.uniform(20, 200, assets), [f"S{number}" for number in range(assets)]
    if layout == "wide":
        header, template = ",".join(["Date", *names]), ",".join(["DAY", *[style] * assets])
    else:
        header, template = "Date,ticker,price", "\n".join(f"DAY,{name},{style}" for name in names)
    with path.open("w") as file:
        print(header, file=file)
        for day in pd.bdate_range(end="2024-12-31", periods=rows):
            prices *= np.exp(generator.normal(0, 0.01, assets))
            print(template.replace("DAY", f"{day:%Y-%m-%d}") % tuple(prices.tolist()), file=file)


def peak_megabytes():
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage carries the parent's peak over
        return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def measure_here(reader, path):
    before, start = peak_megabytes(), time.process_time()
    frame = READERS[reader](path)
    seconds, memory = time.process_time() - start, peak_megabytes() - before
    total = frame.select_dtypes("number").to_numpy().sum()
    print(json.dumps({"seconds": seconds, "memory": memory, "sum": total}))


def compare(path, repeats):
    """The best run of each reader, taking turns so that both meet the same load."""
    runs = {reader: [] for reader in READERS}
    for _ in range(repeats):
        for reader in READERS:
            command = [sys.executable, __file__, "--measure", reader, str(path)]
            runs[reader].append(json.loads(subprocess.check_output(command)))
    ours, theirs = (min(each, key=lambda run: run["seconds"]) for each in runs.values())
    if not np.isclose(ours["sum"], theirs["sum"], rtol=1e-12):
        sys.exit("The two readers disagree.")
    return ours, theirs


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="skip the files ten times as large")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        return measure_here(*arguments.measure)

    print("layout assets   dates  digits  file MB   ours s  pandas s  ratio  ours MB  pandas MB")
    met = True
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.csv"
        for case in [BASE, FULL_PRECISION, LONG, *([] if arguments.quick else TEN_TIMES)]:
            write_prices(path, *case)
            ours, theirs = compare(path, repeats=1 if case in TEN_TIMES else 5)
            ratio = ours["seconds"] / theirs["seconds"]
            print(
                f"{case[3]:6} {case[0]:6,} {case[1]:7,} {case[2]:>7} "
                f"{path.stat().st_size / 2**20:8.0f} "
                f"{ours['seconds']:8.2f} {theirs['seconds']:9.2f} {ratio:6.2f} "
                f"{ours['memory']:8.0f} {theirs['memory']:10.0f}",
                flush=True,
            )
            if case == BASE:
                base = ours
            if case in TEN_TIMES:
                met &= all(ours[key] <= MOST_GROWTH * base[key] for key in ("seconds", "memory"))
            else:
                met &= ratio <= TARGET_RATIOS[case[3]]
    print("Targets met." if met else "A target was missed.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
