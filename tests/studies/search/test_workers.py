"""Sweeps on real processes: local workers, and a Dask cluster on loopback."""

import contextlib
import json
import os
import runpy
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time

import pandas as pd
import pytest

import avsim
from avsim._studies.search import cluster

LAW = "def k(r, R):\n    return (r - 1) ** 2 / (R - r) ** 2\n"
CONTROLLER = """
def spacing_error(me, ahead):
    return ahead.gap - 1.0 * me.speed

def follow(me, ahead, behind, gain=0.2):
    return gain * spacing_error(me, ahead) + 0.8 * (ahead.speed - me.speed)
"""
VARY = {"custom.parameters.gain": [0.1, 0.3], "imperfections.delay": [-1, 0, 0.2, 2]}
PATIENCE = 120  # Seconds. It only bounds a wait for something that has gone wrong.


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    """A noisy scenario with a law from a file and a controller from a module. Both are deleted."""
    folder = tmp_path_factory.mktemp("design")
    (folder / "law.py").write_text(LAW)
    (folder / "own_controller.py").write_text(CONTROLLER)
    overrides = {
        "duration": 25,
        "record_every": 1,
        "controller.viscosity_law": f"{folder / 'law.py'}:k",
        "mix.custom": [3, 6],
        "imperfections.sampling_period": 0.1,
        "imperfections.speed_noise": 0.05,
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        overrides["custom.function"] = __import__("own_controller").follow
    scenario = avsim.load_scenario("braking", overrides)
    shutil.rmtree(folder)
    yield scenario
    del sys.modules["own_controller"]


@pytest.fixture(scope="module")
def serial(design):
    table = avsim.sweep(design, VARY, repeats=5, workers=1).results
    assert set(table["status"]) == {"complete", "collision", "invalid"}
    assert table["rms_acceleration"].dropna().is_unique
    return table


def wait_until(is_ready):
    deadline = time.monotonic() + PATIENCE
    while not (found := is_ready()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


@contextlib.contextmanager
def process(folder, *words, **options):
    with subprocess.Popen([sys.executable, *map(str, words)], cwd=folder, **options) as child:
        try:
            yield child
        finally:
            child.kill()


def dask(folder, *words):
    """Dask serves HTTP even without its dashboard, so that too is kept to loopback."""
    private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    return process(folder, "-m", "dask", *words, *private)


def test_local_workers_give_the_serial_table(design, serial):
    table = avsim.sweep(design, VARY, repeats=5, workers=2).results
    pd.testing.assert_frame_equal(table, serial, check_exact=True)


def test_a_cluster_that_loses_a_worker_gives_the_serial_table(design, serial, tmp_path):
    distributed = pytest.importorskip("distributed")
    card = tmp_path / "scheduler.json"

    def read_address():
        with contextlib.suppress(OSError, ValueError):
            return json.loads(card.read_text())["address"]

    with contextlib.ExitStack() as stack:
        stack.enter_context(dask(tmp_path, "scheduler", "--port", 0, "--scheduler-file", card))
        address = wait_until(read_address)
        started = [
            stack.enter_context(dask(tmp_path, "worker", address, "--nthreads", 1, "--no-nanny"))
            for _ in range(2)
        ]
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=PATIENCE)
        by_id = {worker.pid: worker for worker in started}
        workers = {name: by_id[pid] for name, pid in client.run(os.getpid).items()}
        ended_at = []

        def end_a_busy_worker(task, fraction):
            if fraction > 0.3 and not ended_at:
                for name in [name for name, runs in client.processing().items() if runs][:1]:
                    workers[name].kill()
                    ended_at.append(fraction)

        result = avsim.sweep(design, VARY, repeats=5, scheduler=address, progress=end_a_busy_worker)
        assert ended_at[0] < 1
        wait_until(lambda: len(client.nthreads()) == 1)
    pd.testing.assert_frame_equal(result.results, serial, check_exact=True)


def test_a_scheduler_that_does_not_answer(cli, monkeypatch, tmp_path):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    words = ["sweep", "ring", "--repeats", 2, "--out", "out", "--scheduler"]
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        status, _, err = cli(*words, f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert status == 1
    assert "No Dask scheduler answers" in err
    status, _, err = cli(*words, "")
    assert status == 2
    assert "not a scheduler's address" in err
    assert not (tmp_path / "out").exists()


def test_a_function_that_cannot_be_sent_is_named():
    lock = threading.Lock()

    def locked_law(r, ratio):
        with lock:
            return r - 1

    with pytest.raises(avsim.InputError, match="locked_law cannot be sent"):
        avsim.sweep("ring", {"controller.viscosity_law": [locked_law]})


# A user's script, with no `__main__` guard. Its third run ends the process.
SCRIPT = """
import os
import avsim

class Moody(avsim.Vehicle):
    def step(self):
        if self.model.traffic_scenario.seed == 3:
            os._exit(7)

avsim.sweep("ring", {}, "out", overrides={"duration": 2}, repeats=3, vehicle_class=Moody, workers=2)
"""


def test_a_crashed_worker_costs_one_run_of_a_script(tmp_path, monkeypatch):
    (tmp_path / "script.py").write_text(SCRIPT)
    monkeypatch.chdir(tmp_path)
    runpy.run_path("script.py", run_name="__main__")
    table = pd.read_csv(tmp_path / "out" / "results.csv")
    assert list(table["status"]) == ["complete", "complete", "crashed"]
    assert "worker process ended with EXIT(7)" in table["cause"][2]


@pytest.mark.skipif(os.name != "posix", reason="It sends a POSIX signal.")
def test_a_killed_command_resumes(tmp_path):
    short = {"duration": 4, "record_every": 2}
    words = ["-m", "avsim", "sweep", "ring", "--repeats", 60, "--workers", 1, "--out", "out"]
    words += [word for key, value in short.items() for word in ("--set", f"{key}={value}")]
    journal = tmp_path / "out" / "journal.jsonl"
    with process(tmp_path, *words) as command:
        wait_until(lambda: journal.exists() and journal.read_bytes().count(b"\n") > 3)
        command.send_signal(signal.SIGKILL)
        assert command.wait() == -signal.SIGKILL
    options = {"overrides": short, "repeats": 60, "workers": 1}
    resumed = avsim.sweep("ring", {}, journal.parent, resume=True, **options).results
    unbroken = avsim.sweep("ring", {}, **options).results
    pd.testing.assert_frame_equal(resumed, unbroken, check_exact=True)
    assert journal.read_bytes().count(b"\n") == 61
