"""Real child processes are ended at random moments."""

import random
import signal
import subprocess
import sys
import time

import pytest

import avsim

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="It sends POSIX signals.")

# Checkpoints and parts come often, so that a short run is caught in the middle of writing them.
CHILD = """
import resource, sys, time
from avsim._cli.main import main
from avsim._runs import simulate
from avsim._storage import run_folder, writer

simulate._CHECKPOINT_SECONDS, simulate._WORK_FOR_EACH_CHECKPOINT = 0.03, 1
run_folder.PART_FRAMES = 7
add_frame = writer.RunWriter.add_frame
writer.RunWriter.add_frame = lambda *given: (time.sleep(0.01), add_frame(*given))
if size := int(sys.argv[1]):
    write = simulate.write_checkpoint
    def fill_the_disk(*given):
        write(*given)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    simulate.write_checkpoint = fill_the_disk
main(sys.argv[2:])
"""
IMPERFECT = """
duration = 100
seed = 4
road = { length = 600, zones = [{ start = 300, end = 400, speed_limit = 15 }] }
controller = { kind = "acc", set_speed = 25 }
mix = { idm = 0.4 }
vehicles = { count = 5, spacing = 60 }
inflow = { demand = 0.5, arrivals = "random" }
imperfections = { sampling_period = 0.1, delay = 0.25, speed_noise = 0.1, lag = 0.2 }
events = [{ kind = "brake", time = 20, duration = 3, deceleration = 1 }]
"""
SCENARIOS = {
    "fast form": ["ring", "--set", "duration=50"],
    "noise, delay and inflow": ["imperfect.toml"],
    "lane-free": ["overtaking", "--set", "duration=50", "--set", "record_every=0.5"],
}


def start(arguments, file_size=0):
    command = [sys.executable, "-c", CHILD, str(file_size), "run", *arguments]
    return subprocess.Popen(
        [*command, "--out", "broken", "--resume"],
        stderr=subprocess.PIPE,
        text=True,
        # A test runner in the background ignores SIGINT, and its children would too.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def stamp(path):
    return path.stat().st_mtime_ns if path.exists() else None


@pytest.fixture
def unbroken(cli, tmp_path):
    def export(arguments):
        (tmp_path / "imperfect.toml").write_text(IMPERFECT)
        assert cli("run", *arguments, "--out", "whole")[0] == 0
        return avsim.export("whole", "whole.csv").read_bytes()

    return export


def assert_incomplete_start_of(whole):
    run = avsim.open_run("broken")
    assert run.status == "incomplete"
    assert whole.startswith(avsim.export(run, "part.csv", overwrite=True).read_bytes())
    return run.times.size


def assert_resumes_to(cli, arguments, whole):
    assert cli("run", *arguments, "--out", "broken", "--resume")[0] == 0
    assert avsim.export("broken", "resumed.csv").read_bytes() == whole
    resumed, original = avsim.open_run("broken"), avsim.open_run("whole")
    assert resumed.summary == original.summary
    assert resumed.vehicles.equals(original.vehicles)


@pytest.mark.parametrize("name", SCENARIOS)
def test_an_ended_process_loses_nothing(cli, tmp_path, unbroken, name):
    arguments, chance = SCENARIOS[name], random.Random(name)
    whole, checkpoint = unbroken(arguments), tmp_path / "broken" / "checkpoint.npz"
    for ending in chance.sample([signal.SIGKILL, signal.SIGINT], 2):
        before, child = stamp(checkpoint), start(arguments)
        while stamp(checkpoint) == before and child.poll() is None:
            time.sleep(0.005)
        time.sleep(chance.uniform(0, 0.2))
        child.send_signal(ending)
        error = child.communicate()[1]
        assert "Traceback" not in error
        assert ending == signal.SIGKILL or "--resume" in error
        assert assert_incomplete_start_of(whole) > 0
    assert_resumes_to(cli, arguments, whole)


def test_a_full_disk_loses_nothing(cli, unbroken):
    arguments = SCENARIOS["noise, delay and inflow"]
    whole, child = unbroken(arguments), start(arguments, file_size=300)
    error = child.communicate()[1]
    assert (child.returncode, "--resume" in error, "Traceback" in error) == (1, True, False)
    assert assert_incomplete_start_of(whole) > 0
    assert_resumes_to(cli, arguments, whole)
