"""Limits, the minimum-variance solve, the frontier, the backtest and orders."""
