"""The flags that set limits."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from portfolio_cg.cli.options import flag
from portfolio_cg.limits import NUMBER_KEYS, Limits, fraction, read_limits


@dataclass(frozen=True)
class LimitFlags:
    long_only: Annotated[
        bool | None, flag("Limits", None, "No short sales.", "--long-only/--allow-short")
    ] = None
    min_weight: Annotated[str | None, flag("Limits", "X", "Of each asset, as 0.01 or 1%.")] = None
    max_weight: Annotated[str | None, flag("Limits", "X", "Of each asset, as 0.1 or 10%.")] = None
    target_return: Annotated[str | None, flag("Limits", "X", "The least mean return a year.")] = (
        None
    )
    max_leverage: Annotated[str | None, flag("Limits", "X", "The sum of absolute weights.")] = None
    holdings: Annotated[
        Path | None, flag("Limits", "FILE", "What you hold now: asset,weight or asset,shares.")
    ] = None
    max_turnover: Annotated[
        str | None, flag("Limits", "X", "Half the sum of absolute changes in weight.")
    ] = None
    budget: Annotated[
        str | None, flag("Limits", "X", "The weights add up to X; the rest is cash.")
    ] = None
    min_position: Annotated[str | None, flag("Limits", "X", "Hold nothing smaller than X.")] = None
    max_assets: Annotated[int | None, flag("Limits", "K", "Hold at most K assets.")] = None
    max_volatility: Annotated[
        str | None, flag("Limits", "X", "Seek the highest return within this risk a year.")
    ] = None
    limits: Annotated[
        Path | None, flag("Limits", "FILE", "TOML, with groups and per-asset bounds. Flags win.")
    ] = None

    def given(self) -> Limits:
        """The limits file, overridden by the flags. The holdings file is not yet read."""
        changes: dict[str, Any] = {
            key: fraction(text, f"--{key.replace('_', '-')}")
            for key in NUMBER_KEYS
            if (text := getattr(self, key)) is not None
        }
        if self.max_assets is not None:
            changes["max_assets"] = self.max_assets
        if self.long_only is not None:
            changes["long_only"] = self.long_only
        return replace(read_limits(self.limits) if self.limits else Limits(), **changes)
