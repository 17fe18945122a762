"""Random mixes of limits, against trying every choice of names with Clarabel.

PORTFOLIO_CG_CASES=6000 runs 500 of them.
"""

import os
import re
from dataclasses import replace

import numpy as np
import pytest

from portfolio_cg.errors import InfeasibleError
from portfolio_cg.selection import stages
from tests.selection.cases import Case, enumerated, random_case

CASES = int(os.environ.get("PORTFOLIO_CG_CASES", "300")) // 12


def advised(case, message):
    """The case under each piece of advice that is said to work."""
    changes = [
        {name or "long_only": float(value) / (100 if percent else 1)}
        for name, value, percent in re.findall(
            r"^  (?:(\S+) of at \w+|short sales down to) ([-\d.e]+)(%?)", message, re.MULTILINE
        )
    ]
    if "Together" in message:
        changes = [{name: value for change in changes for name, value in change.items()}]
    for change in changes:
        limits = [replace(c, value=change.get(c.name, c.value)) for c in case.constraints]
        yield Case(case.quadratic, limits)


@pytest.mark.parametrize("seed", range(CASES))
def test_the_answer_is_that_of_enumeration(seed, monkeypatch, capfd):
    case = random_case(seed, largest=7 if seed < 300 else 11)
    least = enumerated(case)
    if least is None:
        with pytest.raises(InfeasibleError) as refusal:
            case.select()
        mended = list(advised(case, str(refusal.value)))
        assert mended or "Start from fewer limits" in str(refusal.value)
        for each in mended:
            weights = each.select(effort=0.1, prove=False).solution.weights
            assert max(limit.excess(weights) for limit in each.constraints) <= 1e-10
        assert capfd.readouterr().out == ""
        return

    noise = 1e-7 * abs(least) + 1e-10 * case.quadratic.hessian.variances.mean()
    found = case.select()
    assert found.proven
    assert found.bound == found.solution.value == pytest.approx(least, abs=noise)
    weights = found.solution.weights
    assert max(each.excess(weights) for each in case.constraints) <= 1e-10
    assert np.allclose(found.solution.gradient, case.quadratic.gradient(weights))
    assert all(each.constraint in case.constraints for each in found.solution.active())

    # The search nearly always finds the answer, which would hide a bound that is too high.
    monkeypatch.setattr(stages, "_SEARCH_WORK", 0)
    monkeypatch.setattr("portfolio_cg.selection.proof._Tree._round", lambda *_: None)
    assert case.select(effort=9).solution.value == pytest.approx(least, abs=noise)
    cut_short = case.select(effort=0.015)
    assert cut_short.bound is None or cut_short.bound <= least + noise
