"""Work that once went on after a time limit or an interrupt."""

import gzip
import os
import signal
import threading
import time

import pytest

from hitchcock import solve_many
from hitchcock.files.command import main


def test_a_time_limit_that_passes_while_a_file_is_parsed_ends_the_reading(tmp_path, monkeypatch):
    path, arcs, limit = tmp_path / "big.min.gz", 300_000, 0.5
    text = f"p min 2 {arcs}\nn 1 1\nn 2 -1\n" + "a 1 2 0 5 1\n" * arcs + "a bad last line\n"
    path.write_bytes(gzip.compress(text.encode(), 1))
    read, reads, slow_read = gzip.GzipFile.read, 0, None

    def counted_read(file, *size):
        nonlocal reads
        reads += 1
        if reads == slow_read:
            time.sleep(limit)
        return read(file, *size)

    monkeypatch.setattr(gzip.GzipFile, "read", counted_read)
    assert main([str(path)]) == 2  # without a limit, the last line is reached
    reads, slow_read = 0, reads - 2
    assert main([str(path), "--time-limit", str(limit)]) == 5
    assert reads <= slow_read


@pytest.fixture
def interruptible():
    """SIGINT raises KeyboardInterrupt, even in a job that was started with it ignored."""
    if os.name == "nt" or threading.current_thread() is not threading.main_thread():
        pytest.skip("it needs POSIX signals and the main thread")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_sigint_to_the_caller_alone_ends_a_running_scenario(interruptible, tmp_path):
    caller, worker, finished = os.getpid(), tmp_path / "worker", tmp_path / "finished"

    def build(scenario):
        if scenario == 0:
            worker.write_text(str(os.getpid()))
            os.kill(caller, signal.SIGINT)
        time.sleep(60)
        finished.touch()

    with pytest.raises(KeyboardInterrupt):
        solve_many(range(8), build)
    assert not finished.exists()
    with pytest.raises(ProcessLookupError):
        os.kill(int(worker.read_text()), 0)  # signal 0 only asks whether the process exists
