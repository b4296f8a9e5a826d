import os
import signal
import subprocess
import sys
import time

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyindscal
from pyindscal._utils.parallel import run_chunks, run_tasks
from tests.inference.studies import study

pytestmark = pytest.mark.filterwarnings("ignore::pyindscal.PyindscalWarning")


def numbers(**work):
    """Of every function that shares out work. Workers compile at other moments, which changes rounding."""
    data = study(m=18)
    model = pyindscal.INDSCAL(n_init=2).fit(data)
    parts = [
        pyindscal.bootstrap(model, data, n_resamples=12, **work).samples,
        pyindscal.jackknife(model, data, **work).table["shift"],
        pyindscal.permutation_test(model, data, n_permutations=6, **work)._losses,
        pyindscal.scan_dimensions(model, data, dims=[2], **work).table,
        pyindscal.compare_groups(model.solution_, list("ab" * 9), **work).pvalue,
    ]
    return np.concatenate([np.ravel(part) for part in parts])


@pytest.fixture(scope="module")
def serial():
    return numbers()


def test_processes_give_the_same_numbers_and_another_seed_does_not(serial):
    assert_allclose(numbers(n_jobs=2), serial, rtol=0, atol=1e-9)
    assert np.abs(numbers(random_state=1) - serial).max() > 0.01


@pytest.mark.parametrize("backend", ["multiprocessing", "threading", "sequential"])
def test_every_back_end_gives_the_same_numbers(serial, backend):
    with joblib.parallel_config(backend=backend):
        assert_allclose(numbers(n_jobs=2), serial, rtol=0, atol=1e-9)


def test_the_users_own_initializer_still_runs(tmp_path):
    with joblib.parallel_config(backend="multiprocessing", initializer=os.chdir, initargs=(tmp_path,)):
        folders = run_tasks(lambda _: os.getcwd(), [1, 2], n_jobs=2, verbose=False, description="")
    assert folders == [str(tmp_path.resolve())] * 2


def test_a_dask_cluster_gives_the_same_numbers(serial):
    distributed = pytest.importorskip("distributed")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        assert_allclose(numbers(), serial, rtol=0, atol=1e-9)
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(done) == 2
    assert min(done.values()) > 0


def test_chunks_come_back_in_order():
    (doubled,) = run_chunks(
        lambda rows: (2 * rows,), np.arange(101), n_jobs=None, verbose=False, description=""
    )
    assert doubled.tolist() == list(range(0, 202, 2))


def test_an_error_in_a_worker_reaches_the_caller():
    with pytest.raises(ValueError, match="'x'"):
        run_tasks(int, ["1", "x"], n_jobs=2, verbose=False, description="")


def test_progress_goes_to_standard_error_and_only_on_request(capsys, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    pyindscal.bootstrap(pyindscal.INDSCAL(), study(), n_resamples=4)
    assert capsys.readouterr() == ("", "")
    pyindscal.bootstrap(pyindscal.INDSCAL(), study(), n_resamples=4, verbose=True)
    out, err = capsys.readouterr()
    assert not out
    assert "Bootstrap" in err


INTERRUPTED = """
import sys, time
from pyindscal._utils.parallel import run_tasks

def work(_):
    print("working", flush=True)
    time.sleep(60)

try:
    run_tasks(work, range(8), n_jobs=2, verbose=True, description="Work")
except KeyboardInterrupt:
    print("interrupted", flush=True)
    sys.stdin.readline()
"""


def test_ctrl_c_ends_the_workers_at_once(interruptible):
    psutil = pytest.importorskip("psutil")
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(
        [sys.executable, "-c", INTERRUPTED], text=True, start_new_session=True, **pipes
    ) as run:
        try:
            workers = []
            while len(workers) < 2 and run.poll() is None:
                time.sleep(0.02)
                children = psutil.Process(run.pid).children()
                workers = [child for child in children if "LokyProcess" in " ".join(child.cmdline())]
            assert "working" in run.stdout.readline()
            os.killpg(run.pid, signal.SIGINT)  # as a terminal does
            assert any("interrupted" in line for line in run.stdout)
            _, alive = psutil.wait_procs(workers, timeout=10)  # the caller lives on, as a notebook would
            assert not alive
            run.communicate("\n", timeout=30)
            assert run.returncode == 0
        finally:
            if run.poll() is None:
                os.killpg(run.pid, signal.SIGKILL)
