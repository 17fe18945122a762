"""Express a history as price levels by date, which give the return between any two dates."""

import numpy as np
import pandas as pd

from portfolio_cg.market.frequency import days_of
from portfolio_cg.market.history.compounding import growth
from portfolio_cg.market.history.preparation import History

_LONGEST_HOLIDAY = 7  # days


def levels_of(history: History) -> pd.DataFrame:
    """The prices, or else the compounded returns. What was inferred is missing."""
    if history.prices is not None:
        return history.prices
    returns = history.returns
    return compounded_levels(
        returns if history.observed is None else returns.where(history.observed)
    )


def compounded_levels(returns: pd.DataFrame) -> pd.DataFrame:
    """Levels that start at 1 on the row before each asset's first return.

    A lost return breaks the chain, so the levels before an asset's last such gap are missing.
    """
    if not isinstance(returns.index, pd.DatetimeIndex):
        return returns.iloc[:0]
    days = days_of(returns.index)
    step = max(1, int(np.median(np.diff(days))))
    days = np.append(days[0] - step, days)[:, None]
    padded = returns.reindex(returns.index.insert(0, returns.index[0] - pd.Timedelta(days=step)))
    present = padded.notna()
    since = days - (present * days).where(present).ffill().shift()
    resumes = present & (since > max(_LONGEST_HOLIDAY, 1.5 * step))
    broken = resumes[::-1].cummax()[::-1].shift(-1, fill_value=False)
    starts = (present.cumsum() == 0) & present.shift(-1, fill_value=False)
    levels = pd.DataFrame(growth(padded.to_numpy()), padded.index, padded.columns)
    return levels.mask(starts, 1).mask(broken)
