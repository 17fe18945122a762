"""Work that a rule did not do, constants that it cannot read, and wrong gradients are named."""

import json
from pathlib import Path

import numpy as np
import pytest

import portfolio_cg as pcg
from portfolio_cg.report.bench import report as views
from tests.markets import random_returns

RULES = """
def undefined(s):
    return s.gg / (s.constants.mu - 1)
"""
SCALES = np.arange(1.0, 6)


def bowl(x):
    return SCALES @ x**2, 2 * SCALES * x


BOWL = pcg.bench.Problem("bowl", bowl, np.ones(5))


@pytest.fixture(autouse=True)
def rules_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("r.py").write_text(RULES)


@pytest.mark.parametrize("rule", [lambda s: 1 / 0, lambda s: np.nan, lambda s: pcg.Direction(g=1)])
def test_every_unusable_answer_is_counted_and_a_choice_of_steepest_descent_is_not(rule):
    bad, chosen = (pcg.minimize(bowl, np.ones(5), method=each) for each in (rule, lambda s: 0))
    assert (bad.nit, bad.unusable_steps, chosen.unusable_steps) == (chosen.nit, bad.nit - 1, 0)
    found = pcg.bench.run_suite([BOWL], methods=[rule, "hz"])
    assert [run.unusable_steps for run in found.runs] == [bad.nit - 1, 0]
    (warning,) = json.loads(pcg.to_json(found))["warnings"]
    assert f"at {bad.nit - 1} of {bad.nit} iterations" in warning
    assert warning in views.grids(found)[0].note


@pytest.mark.parametrize("objective", ["variance", "risk-parity"])
def test_a_portfolio_says_that_steepest_descent_did_the_work(objective):
    model, limits = pcg.estimate(returns=random_returns(0, 8, 150)), pcg.Limits(long_only=True)
    for rule, warned in ((lambda s: 1 / 0, True), ("msmss", False)):
        found = pcg.optimize(model, limits, rule, objective=objective)
        assert ("steepest descent" in " ".join(found.warnings)) == warned


def test_a_comparison_names_the_rule_and_a_mistyped_constant(cli):
    flags = "--method", "r.py:undefined", "--method", "hz", "--constant", "mu=1"
    told = cli("optimize", "--compare", *flags, "--constant", "sigam=0.9").err
    assert "undefined, in the comparison, was undefined or not downhill" in told
    assert "constant sigam" in told
    assert "constant mu" not in told
    told = cli("bench", "--problems", 9, "--jobs", 1, *flags, "--constant", "sigam=0.9").err
    assert ("constant sigam" in told, "constant mu" in told) == (True, False)


def test_a_wrong_gradient_is_named_and_a_page_has_titles_of_one_line():
    wrong = pcg.bench.Problem("shifted", lambda x: (np.sum((x - 1) ** 2), 2 * x), [3.0, 3.0])
    found = pcg.bench.run_suite([BOWL, wrong], methods="hz")
    (warning,) = found.warnings
    assert warning.startswith("The gradient of problem 2, 'shifted', disagrees")
    assert views.page(found).charts[0].title == "Iterations: own, strong-wolfe"


def test_a_method_with_memory_is_not_set_beside_the_papers_counts():
    def printed(memory):
        found = pcg.bench.run_suite(problems="25", methods="fr", memory=memory)
        return found.summary()[-1]["paper_iterations"]

    assert printed(0)
    assert printed(5) is None
