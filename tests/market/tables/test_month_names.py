import pandas as pd
import pytest

import portfolio_cg as pcg


@pytest.mark.parametrize(
    ("form", "rows", "order"),
    [("%y-%b-%d", 60, None), ("%y-%b-%d", 5, "ymd"), ("%d-%b-%y", 60, None), ("%d-%b-%y", 5, None)],
)
@pytest.mark.parametrize("step", ["B", "W-FRI", "MS", "ME"])
def test_a_two_digit_year_on_either_side_of_a_month_name(tmp_path, form, rows, order, step):
    days = pd.date_range("2019-01-01", periods=rows, freq=step)
    path = tmp_path / "prices.csv"
    path.write_text("Date,A\n" + "".join(f"{day:{form}},{10 + i}\n" for i, day in enumerate(days)))
    assert list(pcg.read_prices(path, date_order=order).index) == list(days)
