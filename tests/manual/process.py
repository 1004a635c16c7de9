"""Runs `varco` for the length of a test."""

import os
import re
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TIMEOUT_SECONDS = 60
MAX_RUN_SECONDS = 300


def binary_from_arguments():
    if len(sys.argv) != 2:
        sys.exit(f"usage: {sys.argv[0]} VARCO_BINARY")
    return Path(sys.argv[1]).resolve()


@contextmanager
def running(command, variables=None):
    """Yields the process's standard output. Its log is printed if the test fails."""
    with tempfile.TemporaryFile("w+") as log:
        environment = os.environ | (variables or {})
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True, env=environment)
        # Reading its output has no timeout, so a process that hangs is killed.
        watchdog = threading.Timer(MAX_RUN_SECONDS, process.kill)
        watchdog.start()
        try:
            yield process.stdout
        except Exception:
            log.seek(0)
            print(f"--- the log of varco {command[1]}\n{log.read()}", file=sys.stderr)
            raise
        finally:
            watchdog.cancel()
            # SIGTERM lets the demo remove its files.
            process.terminate()
            try:
                process.communicate(timeout=TIMEOUT_SECONDS)
            finally:
                process.kill()


def listening_port(output):
    for line in output:
        if announcement := re.search(r"listen(?:ing|s) on 127\.0\.0\.1:(\d+)", line):
            return int(announcement[1])
    raise AssertionError("varco ended before it listened")
