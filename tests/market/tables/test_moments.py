import numpy as np
import pandas as pd
import pytest

from portfolio_cg.errors import InputError
from portfolio_cg.market import read_covariance, read_text
from tests.market.made_up import assert_same

MEAN = [0.01, -0.02, 0.03]


def matrix(names=("NA", "0700", "TRUE")):
    values = [[0.04, 0.01, -0.005], [0.01, 0.09, 0.02], [-0.005, 0.02, 0.16]]
    return pd.DataFrame(values, list(names), list(names))


@pytest.mark.parametrize("names", [("NA", "0700", "TRUE"), ("0", "1", "2"), ("MEAN", "SUM", "A B")])
def test_covariance_is_matched_by_label(file, names):
    shuffled = matrix(names).iloc[:, [2, 0, 1]]
    found, mean = read_covariance(file(shuffled.to_csv()))
    assert_same(found, matrix(names))
    assert mean is None


@pytest.mark.parametrize(
    "content",
    [
        matrix().assign(mean=MEAN).to_csv(),
        matrix().assign(Mean=MEAN).T.to_csv(),
        ("Risk\n\n" + matrix().assign(mean=MEAN).to_csv(sep=";", decimal=",")).encode("utf-16"),
    ],
)
def test_covariance_with_means(file, content):
    found, mean = read_covariance(file(content))
    assert_same(found, matrix())
    assert mean.to_dict() == dict(zip(matrix(), MEAN, strict=True))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (matrix().iloc[:2], "no row for TRUE"),
        (matrix().iloc[:, :2], "no column for TRUE"),
        (matrix().where(np.tri(3, dtype=bool)), r"\(NaN\) in row NA, column 0700"),
        (matrix().assign(mean=[1, np.nan, 2]), "row 0700, column mean"),
        (matrix().reset_index(drop=True), "not a labelled covariance"),
        (matrix("AAB"), "more than once"),
    ],
)
def test_covariance_refused(file, table, message):
    with pytest.raises(InputError, match=message):
        read_covariance(file(table.to_csv()))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_text_in_any_encoding(file, encoding):
    assert read_text(file('a = "Société"\r\n'.encode(encoding))) == 'a = "Société"\n'
