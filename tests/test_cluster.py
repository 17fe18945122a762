"""A Dask cluster whose workers die, lack the package or have other code."""

import sys
import time

import pytest

from portfolio_cg import parallel
from portfolio_cg.errors import SolverError
from portfolio_cg.parallel import run_tasks

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(monkeypatch):
    """One worker in this process, so that a test can alter what it finds."""
    monkeypatch.setattr(parallel, "_WORKER_SECONDS", 0.2)
    monkeypatch.setattr(parallel, "_POLL_SECONDS", 0.05)
    monkeypatch.setattr(parallel, "_run_on_worker", parallel._run_one)  # leaves BLAS as it was
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as running:
        yield running


@pytest.mark.parametrize("seconds", [0, 0.2])
def test_the_only_worker_dies_with_its_results_or_its_tasks(cluster, monkeypatch, seconds):
    fetch = distributed.Future.result

    def too_late(future):
        cluster.scale(0)
        cluster.sync(cluster._correct_state)
        return fetch(future)

    monkeypatch.setattr(distributed.Future, "result", too_late)
    with pytest.raises(SolverError, match="has no workers"):
        list(run_tasks(time.sleep, [seconds] * 5, scheduler=cluster.scheduler_address))


def test_a_worker_cannot_import_the_package(cluster, monkeypatch):
    monkeypatch.setitem(sys.modules, "portfolio_cg.parallel", None)
    monkeypatch.setattr(parallel, "_run_on_worker", max)  # ours can no longer be pickled
    monkeypatch.setattr(parallel, "_worded_alike", lambda function: function)
    with pytest.raises(SolverError, match=r"no workers.*cannot import portfolio-cg"):
        list(run_tasks(abs, [1], scheduler=cluster.scheduler_address))


def test_a_worker_with_other_code_is_refused(cluster, monkeypatch):
    assert list(run_tasks(abs, [-1], scheduler=cluster.scheduler_address)) == [(0, 1)]
    monkeypatch.setattr(parallel, "code_digest", iter(["here", "there"]).__next__)
    with pytest.raises(SolverError, match="other code"):
        list(run_tasks(abs, [-1], scheduler=cluster.scheduler_address))


def test_the_digest_follows_the_source_but_not_its_line_endings(tmp_path, monkeypatch):
    monkeypatch.setattr(parallel, "__file__", str(tmp_path / "parallel.py"))
    (tmp_path / "solver").mkdir()
    digests = []
    for source in (b"beta = 1\n", b"beta = 1\r\n", b"beta = 2\n"):
        (tmp_path / "solver" / "rules.py").write_bytes(source)
        digests.append(parallel.code_digest.__wrapped__())
    assert digests[0] == digests[1] != digests[2]
