"""Simulated markets, readers of the real files, and timers, for the benchmark scripts."""

import argparse
import multiprocessing
import time
from pathlib import Path

import numpy as np

SECTORS = 10


def simulated_returns(assets, periods, seed=0):
    """Weekly returns with a market, ten sectors and noise, all Student-t. Sector is i mod 10."""
    rng = np.random.default_rng(seed)
    returns = rng.standard_t(5, (periods, assets))
    returns *= 0.775 * rng.lognormal(np.log(0.03), 0.4, assets)
    beta, loading = rng.normal(1, 0.3, assets), rng.uniform(0.5, 1.5, assets)
    sector = np.arange(assets) % SECTORS
    for row in returns:  # row by row, to keep this out of the peak memory
        sectors = 0.012 * rng.standard_t(5, SECTORS)
        row += 0.002 + 0.018 * rng.standard_t(5) * beta + loading * sectors[sector]
    return returns


def daily_returns(assets, periods, seed=0):
    """The same market, scaled to days."""
    returns = simulated_returns(assets, periods, seed)
    returns -= 0.002
    returns /= 5**0.5
    returns += 0.0004
    return returns


def styled_returns(assets, periods, seed=0, styles=8):
    """The same market with style factors, on which every asset has a loading of either sign."""
    rng = np.random.default_rng([seed, styles])
    returns, loadings = simulated_returns(assets, periods, seed), rng.normal(0, 1, (styles, assets))
    for row in returns:
        row += 0.006 * rng.standard_t(5, styles) @ loadings
    return returns


def nasdaq_returns(data):
    """Weekly returns of 82 stocks of the NASDAQ 100."""
    return np.genfromtxt(Path(data) / "panels" / "NASDAQ100.csv", delimiter=",")[1:, 1:]


def index_tracking_returns(data):
    """Weekly returns of the 457 stocks of OR-Library's indtrack6, without the index."""
    prices = np.genfromtxt(Path(data) / "orlib" / "indtrack6.csv", delimiter=",")[1:, 2:]
    return prices[1:] / prices[:-1] - 1


def parser(description):
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument(
        "--data", type=Path, help="folder with the real market files (orlib/, panels/)"
    )
    return arguments


def median_time(call, budget=1.5, most=200):
    """The median seconds of repeated calls, and the last result. A quick first call warms up."""
    times = []
    while not times or (sum(times) < budget and len(times) < most):
        begun = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - begun)
    return float(np.median(times[1:] or times)), result


def quickest(calls, budget=0.25):
    """Each call's least CPU seconds and last result. They take turns, so drift hits all alike."""
    times, results = [[] for _ in calls], [None] * len(calls)
    for k in [k for k in range(len(calls)) for _ in range(4)] * 12:
        if sum(times[k]) < budget:
            begun = time.process_time()
            results[k] = calls[k]()
            times[k].append(time.process_time() - begun)
    return [min(each) for each in times], results


def peak_megabytes():
    """The most memory this process has held, libraries and data included. Linux only."""
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) * 1024 / 1e6


def in_fresh_process(function, *arguments, patience=None):
    """The function's result, or None if it takes more than `patience` seconds."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(function, arguments).get(patience)
        except multiprocessing.TimeoutError:
            return None
