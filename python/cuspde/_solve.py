"""Solves a problem."""

import logging
from typing import Literal

from . import _arguments, _core
from ._errors import InputError
from ._keywords import Constants
from ._noise import Noise, noise_paths
from ._problem import Problem
from ._progress import Listener, reporter
from ._solution import Backend, Solution, set_aim_and_hardware, with_warnings


def solve(
    problem: Problem | _arguments.FileName,
    *,
    dim: int | None = None,
    constants: Constants | None = None,
    paths: int | None = None,
    noise: Noise | None = None,
    increments: bool = False,
    runs: int = 1,
    seed: int = 1,
    tolerance: float | None = None,
    effort: float = 1.0,
    check: bool = False,
    steps: int | None = None,
    recipe: Literal["default", "paper"] = "default",
    predictor: Literal["flow", "euler"] | None = None,
    iterations: int | None = None,
    width: int | None = None,
    batch: int | None = None,
    backend: Backend = "auto",
    device: int | None = None,
    threads: int | None = None,
    save: _arguments.FileName | None = None,
    resume: bool = False,
    progress: Listener = None,
    quiet: bool = False,
) -> Solution:
    """Solves `problem` on each noise path. Other threads run meanwhile, and Ctrl-C stops it.

    Parameters
    ----------
    problem, dim, constants
        A `Problem`; or a file or a name with any new values, as `Problem.load` takes them.
    paths
        The number of noise paths to sample; by default 1.
    noise
        Your own paths instead: `(times, values)`, a noise file's name, or a list of those. The values of B
        have the axes [time] or [time, noise], after one of paths if there are several. With None for
        the times, they are spread evenly over [0, T].
    increments
        Whether `noise` holds increments of B, and not its values.
    runs
        Independent trainings on each path.
    seed
        Decides the sampled paths and the training.
    tolerance
        The `Solution.accuracy` to work towards, in place of the problem's or 1e-3.
    effort
        Multiplies the most work that may be spent on each path.
    check
        Also solves with half the step, for `Solution.error`.
    steps, iterations, width, batch
        Equal time steps, and each step's training iterations, hidden units and samples in an iteration. The
        solver chooses those that are left out.
    recipe, predictor
        How the networks are built and trained, and how the noise is applied.
    backend, device, threads
        "auto" takes a usable GPU, unless the job is small. `machine()` lists the devices.
    save, resume
        Keeps the solution in this file step by step, and continues from what the same call saved there.
    progress
        Whether to show a bar; by default in a terminal or a notebook. Or a function, which gets a `Progress`
        and may return False to cancel.
    quiet
        No bar. Notes, such as a fall back to the CPU, go to the logger "cuspde" in any case.

    Raises
    ------
    InputError
        Before any work is done.
    SolveError, DeviceError, Cancelled
        Later.

    Warns
    -----
    AccuracyWarning
        For each reason to doubt the answer.
    """
    if not isinstance(problem, Problem):
        if not isinstance(problem, str) and not hasattr(problem, "__fspath__"):
            raise InputError(f"`problem` must be a Problem or a file's name, not {type(problem).__name__}")
        problem = Problem.load(problem, dim=dim, constants=constants)
    elif dim is not None or constants is not None:
        raise InputError("a Problem is immutable: give `dim` and `constants` to Problem or Problem.load")
    options = _core.Options()
    counts = {
        "paths": paths,
        "runs": runs,
        "steps": steps,
        "iterations": iterations,
        "width": width,
        "batch": batch,
    }
    for name, count in counts.items():
        if count is not None:
            setattr(options, name, _arguments.whole(name, count))
    options.seed = _arguments.whole("seed", seed, 0, 2**64 - 1)
    options.check = _arguments.flag("check", check)
    options.resume = _arguments.flag("resume", resume)
    options.recipe = _arguments.choice("recipe", recipe, _core.Recipe)
    if predictor is not None:
        options.predictor = _arguments.choice("predictor", predictor, _core.Predictor)
    if save is not None:
        options.save = _arguments.file_name("save", save)
    if noise is not None:
        if paths is not None:
            raise InputError("`paths` samples noise paths and `noise` gives your own; use one of the two")
        options.noise = noise_paths(noise, problem, _arguments.flag("increments", increments))
    elif increments:
        raise InputError("`increments=True` describes `noise`, which is not given")
    set_aim_and_hardware(options, tolerance, effort, backend, device, threads)
    if _arguments.flag("quiet", quiet) and not callable(progress):
        progress = False
    with reporter(progress, "step") as report:
        core = _core.solve(problem._core, options, report, logging.getLogger("cuspde").info)
    return with_warnings(core)
