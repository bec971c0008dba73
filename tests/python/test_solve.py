import ast
import logging
import re
import sys
import threading
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import TINY, assert_ctrl_c_stops, problem_with

import cuspde

ENDLESS = TINY | {"steps": 1000, "iterations": 1_000_000}


def test_keywords_reach_the_solver():
    solution = cuspde.solve("arctan", seed=2**63, runs=2, recipe="paper", predictor="flow", **TINY)
    assert (solution.seed, solution.runs, solution.steps) == (2**63, 2, 2)
    assert (solution.recipe, solution.predictor, solution.backend) == ("paper", "flow", "cpu")
    assert solution.training(run=1).iterations.tolist() == [20, 20]


def test_a_name_takes_new_values_but_a_problem_does_not():
    problem = cuspde.solve("arctan", dim=1, constants={"s": 1}, **TINY).problem
    assert problem.exact(1, B=1) == pytest.approx(np.pi / 2)
    with pytest.raises(cuspde.InputError, match="Problem.load"):
        cuspde.solve(problem, dim=2, **TINY)


def test_a_users_noise_is_taken_in_each_form(tmp_path):
    problem = problem_with(1, noise="dB", terminal="0", exact="B")
    times, values = np.linspace(0, 1, 5), np.array([[0, 0.3, 0.1, 0.2, 0.5], [0, -0.3, -0.1, -0.4, -0.7]])
    np.savetxt(tmp_path / "path.csv", np.column_stack([times, values[1]]), delimiter=",")
    for noise in (
        (times, values),
        (None, values),
        [times.tolist(), values[..., None]],
        [(pd.Series(times), pd.DataFrame(values[0])), tmp_path / "path.csv"],
    ):
        solution = cuspde.solve(problem, noise=noise, **TINY)
        np.testing.assert_allclose(solution.exact(), [0.5, -0.7], rtol=1e-15)
        np.testing.assert_array_equal(solution.noise(1), (times, values[1]))


@pytest.mark.parametrize("times", [None, [0, 0.5, 1], [0.5, 1]])
def test_increments_are_summed(times):
    solution = cuspde.solve("arctan", noise=(times, [0.25, -0.75]), increments=True, **TINY)
    np.testing.assert_array_equal(solution.noise(), [[0, 0.5, 1], [0, 0.25, -0.5]])


def test_a_solutions_noise_can_be_given_again(system):
    again = cuspde.solve(system.problem, noise=system.noise(0), **TINY)
    np.testing.assert_array_equal(again(0.1, path=0), system(0.1, path=0))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"steps": 0}, "`steps` must be from 1"),
        ({"steps": 2**40}, "`steps` must be from"),
        ({"paths": "3"}, "`paths` must be a whole number"),
        ({"seed": -1}, "`seed` must be from 0"),
        ({"tolerance": 2}, "`tolerance` must be from"),
        ({"effort": np.nan}, "`effort` must be finite"),
        ({"recipe": "best"}, "`recipe` must be 'default' or 'paper'"),
        ({"check": "no"}, "`check` must be True or False"),
        ({"device": 0}, '`device` names a GPU, so it cannot go with `backend="cpu"`'),
        ({"resume": True}, "`resume=True` needs `save`, which"),
        ({"increments": True}, "describes `noise`"),
        ({"progress": "yes"}, "`progress` must be"),
        ({"noise": ([0, 1], [0, 1]), "paths": 2}, "use one of the two"),
        ({"noise": ([0, 0.5, 1], np.zeros((3, 2)))}, r"`noise` must have the shape \(3,\)"),
        ({"noise": ([0, 1], [0, np.inf])}, r"noise\[1\]\[1\] is inf"),
        ({"noise": ([1, 0], [0, 1])}, "noise: the times must ascend"),
        ({"noise": np.zeros((2, 9))}, "`noise` must be a pair"),
    ],
)
def test_a_bad_keyword_is_named(keywords, message):
    with pytest.raises(cuspde.InputError, match=message):
        cuspde.solve("arctan", **TINY | keywords)


def test_warnings_speak_of_keywords_at_the_callers_line():
    with pytest.warns(cuspde.AccuracyWarning) as caught:
        solution = cuspde.solve("arctan", tolerance=1e-7, **TINY)
    assert [str(warning.message) for warning in caught] == solution.warnings
    assert {warning.filename for warning in caught} == {__file__}
    assert re.search("`(steps|iterations|effort)`", " ".join(solution.warnings))
    assert "--" not in " ".join(solution.warnings)


def test_a_value_that_is_not_finite_is_a_solve_error():
    with pytest.raises(cuspde.SolveError):
        cuspde.solve(problem_with(terminal=lambda x: np.log(x[0])), **TINY)


def test_a_progress_function_can_cancel_or_raise():
    with pytest.raises(cuspde.Cancelled):
        cuspde.solve("arctan", progress=lambda progress: progress.steps < 1000, **ENDLESS)
    with pytest.raises(ZeroDivisionError):
        cuspde.solve("arctan", progress=lambda progress: 1 / 0, **ENDLESS)


def test_a_cancelled_solve_resumes(tmp_path, caplog, solution):
    keywords = {"paths": 3, "save": tmp_path / "u", **TINY}
    with pytest.raises(cuspde.Cancelled):
        cuspde.solve("arctan", progress=lambda progress: progress.steps_done < 2, **keywords)
    with caplog.at_level(logging.INFO, "cuspde"):
        resumed = cuspde.solve("arctan", resume=True, **keywords)
    assert "resum" in caplog.text
    assert resumed().tolist() == cuspde.load(tmp_path / "u")().tolist() == solution().tolist()


def test_the_gil_is_free_during_a_solve():
    """Threads that are never made to yield can take turns only where the library lets go."""
    asked, answered = threading.Event(), threading.Event()
    thread = threading.Thread(target=lambda: asked.wait() and answered.set())
    thread.start()

    def progress(progress):
        asked.set()
        return not answered.is_set() and progress.seconds < 60

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        with pytest.raises(cuspde.Cancelled):
            cuspde.solve("arctan", progress=progress, **ENDLESS)
        assert answered.is_set()
    finally:
        sys.setswitchinterval(interval)
        thread.join()


def test_ctrl_c_stops_a_solve():
    script = f"""
import signal, threading, cuspde
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.5, print, ["solving"], {{"flush": True}}).start()
cuspde.solve("arctan", **{ENDLESS})
"""
    assert_ctrl_c_stops(script, "solving")


def test_the_bar_shows_in_a_terminal_and_in_a_notebook_only(capsys, monkeypatch):
    def output(**keywords):
        cuspde.solve("arctan", **TINY | keywords)
        return ["step/s" in text for text in capsys.readouterr()]

    assert output() == [False, False]
    assert output(progress=True) == [False, True]
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert output() == [False, True]
    assert output(quiet=True) == output(progress=False) == [False, False]
    shell = types.SimpleNamespace(kernel=None)
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    assert output() == [True, False]


def test_the_stubs_name_what_the_bindings_have():
    def public(names):
        return {name for name in names if not name.startswith("_")}

    def declared(body):
        kinds = {ast.AnnAssign: lambda node: node.target.id, ast.Assign: lambda node: node.targets[0].id}
        return public(kinds.get(type(node), lambda node: getattr(node, "name", "_"))(node) for node in body)

    stubs = ast.parse(Path(cuspde.__file__).with_name("_core.pyi").read_text()).body
    assert declared(stubs) == public(vars(cuspde._core))
    for node in stubs:
        if isinstance(node, ast.ClassDef):
            bound = getattr(cuspde._core, node.name)
            assert declared(node.body) == public(getattr(bound, "__members__", vars(bound)))
