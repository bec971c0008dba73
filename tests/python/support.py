import signal
import subprocess
import sys

import numpy as np

import cuspde

TINY = {"steps": 2, "iterations": 20, "width": 8, "backend": "cpu", "threads": 1}


def problem_with(dim=3, **keywords):
    defaults = {"horizon": 1.0, "region": (-1, 1), "diffusion": "dW"}
    if "initial" not in keywords:
        defaults["terminal"] = "sum(x)"
    return cuspde.Problem(dim=dim, **defaults | keywords)


def flattened(values):
    return np.concatenate([np.ravel(value) for value in (values if isinstance(values, list) else [values])])


def traced_values(function, x):
    """What the library computes, in double precision, from the formulas that `function` was traced to."""

    def flat(x):
        return flattened(function(x))

    return np.ravel(problem_with(len(x), terminal=flat, exact=flat).exact(x))


def assert_ctrl_c_stops(script, cue):
    """The script prints `cue` once it is at work."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as child:
        try:
            assert child.stdout.readline() == cue + "\n"
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[1].endswith("KeyboardInterrupt\n")
        finally:
            child.kill()
