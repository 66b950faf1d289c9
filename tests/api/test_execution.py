import os
import signal
import subprocess
import sys
import textwrap
from functools import partial

import joblib
import numpy as np
import pytest
from support.planted import Planted
from threadpoolctl import threadpool_info, threadpool_limits

import nxdcsbm
from nxdcsbm.analysis import _reading

SMALL, LARGE = Planted([[6, 2], [2, 14]], 400), Planted([[6, 2], [2, 14]], 40_000)


def outcome(model, **options):
    result = nxdcsbm.degree_correction_test(model.draw(0)[0], 2, seed=1, n_resamples=2, **options)
    labels = result.sbm.labels.tolist(), result.dcsbm.labels.tolist()
    return result.statistic, result.null_distribution.tolist(), labels


@pytest.fixture(scope="module")
def serial():
    return [outcome(model, n_jobs=1) for model in (SMALL, LARGE)]


def python(code, **environment):
    command = [sys.executable, "-c", textwrap.dedent(code)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | environment
    )


@pytest.mark.parametrize("backend", [None, "loky"])
def test_two_jobs_give_the_same_result(serial, backend):
    if backend is None:
        assert [outcome(model, n_jobs=2) for model in (SMALL, LARGE)] == serial
    else:
        with joblib.parallel_backend(backend, n_jobs=2):
            assert outcome(LARGE) == serial[1]


def test_two_jobs_give_the_same_result_with_k_left_out():
    matrix, _ = Planted([[18, 2], [2, 18]], 24_000).draw(0)
    one, two = (nxdcsbm.degree_correction_test(matrix, seed=0, n_jobs=jobs) for jobs in (1, 2))
    assert one.by_k == two.by_k


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_gives_the_same_result(serial):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
        distributed.get_task_stream(client) as stream,
        joblib.parallel_config(backend="dask"),
    ):
        assert [outcome(model) for model in (SMALL, LARGE)] == serial
    assert stream.data


def test_the_hash_seed_does_not_matter():
    code = """
        import networkx as nx, nxdcsbm
        graph = nx.les_miserables_graph()
        view = graph.subgraph(list(graph)[40:70])
        result = nxdcsbm.degree_correction_test(view, 3, seed=0, n_resamples=3)
        assert list(result.sbm.nodes) == list(view)
        print(result.statistic, result.pvalue, sorted(view.nodes(data=True)))
    """
    outputs = {python(code, PYTHONHASHSEED=seed).communicate()[0] for seed in "123"}
    assert len(outputs) == 1
    assert "dcsbm_block" in outputs.pop()


def test_global_random_state_is_left_alone(karate):
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    nxdcsbm.degree_correction_test(karate, 2, n_resamples=2)
    np.testing.assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_leaves_the_graph_unannotated(n_jobs):
    code = f"""
        import os, signal, threading, networkx as nx, nxdcsbm
        signal.signal(signal.SIGINT, signal.default_int_handler)
        graph, test = nx.karate_club_graph(), nxdcsbm.degree_correction_test
        threading.Timer(1, os.kill, (os.getpid(), {int(signal.SIGINT)})).start()
        try:
            test(graph, 2, n_resamples=10**6, n_jobs={n_jobs})
        except KeyboardInterrupt:
            print(list(graph.nodes[0]))
    """
    assert python(code).communicate(timeout=120)[0] == "['club']\n"


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (False, False), (None, False)])
def test_progress(karate, capsys, progress, shown):
    nxdcsbm.degree_correction_test(karate, 2, seed=0, n_resamples=2, progress=progress)
    assert ("Fitting" in capsys.readouterr().err) == shown


@pytest.mark.parametrize(
    "call",
    [
        nxdcsbm.fit,
        nxdcsbm.fit_hierarchy,
        nxdcsbm.select_k,
        partial(nxdcsbm.degree_correction_test, n_resamples=2),
        partial(nxdcsbm.goodness_of_fit, n_resamples=2),
        partial(nxdcsbm.attribute_test, groups="club", n_resamples=2),
    ],
)
def test_the_search_that_prepares_the_weights_has_one_blas_thread(call, karate, monkeypatch):
    seen, anchor_of = [], _reading.anchor_of
    monkeypatch.setattr(
        _reading, "anchor_of", lambda x: seen.append(blas_threads()) or anchor_of(x)
    )
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        call(karate, weight="weight", weight_model="lognormal", seed=0)
        assert blas_threads() == before
    if before != {2}:
        pytest.skip("the threads of this BLAS cannot be set")
    assert seen
    assert all(threads == {1} for threads in seen)


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_optional_libraries_are_not_imported():
    code = """
        import sys, nxdcsbm.cli
        print("numpy" in sys.modules)
        from nxdcsbm import *
        fit(__import__("networkx").path_graph(9), 2)
        print({"matplotlib", "igraph", "dask", "graph_tool"} & set(sys.modules))
    """
    assert python(code).communicate()[0] == "False\nset()\n"
