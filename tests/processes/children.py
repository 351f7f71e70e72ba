"""Run Python code in another process."""

import os
import subprocess
import sys


def start(code, stderr=None, **environment):
    command = [sys.executable, "-c", code]
    environment = {**os.environ, **environment}
    return subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=stderr, text=True
    )


def finish(process):
    output = process.communicate(timeout=400)[0]  # It may compile several losses.
    assert process.returncode == 0
    return output
