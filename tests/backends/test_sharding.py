import socket
import subprocess
import sys
from pathlib import Path

import pytest

JOB = Path(__file__).with_name("sharded_job.py")

pytestmark = pytest.mark.slow


def checks_passed(*argument_lists):
    jobs = [
        subprocess.Popen([sys.executable, JOB, *arguments], stdout=subprocess.PIPE, text=True)
        for arguments in argument_lists
    ]
    try:
        outputs = [job.communicate(timeout=600)[0] for job in jobs]
    finally:
        for job in jobs:
            job.kill()
    assert [job.returncode for job in jobs] == [0] * len(jobs)
    return [output.count("checked") for output in outputs]


def test_four_simulated_devices():
    assert checks_passed([]) == [11]


def test_two_processes_on_loopback():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    assert checks_passed([address, "0"], [address, "1"]) == [7, 7]
