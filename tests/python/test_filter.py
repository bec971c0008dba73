import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from support import assert_ctrl_c_stops

import cuspde

A = np.array([[-0.5, 1.0], [-1.0, -0.5]])
TIMES = np.array([0.2, 0.3, 0.7])
VALUES = np.array([[0.9, 0.1], [np.nan, -0.3], [0.4, -0.8]])
ROTATION = """
dim = 2
[signal]
drift = "[-0.5*x[0] + x[1], -x[0] - 0.5*x[1]]"
diffusion = "dW"
prior_mean = [1, 0]
prior_std = 0.8
[observation]
mean = "x"
std = 0.5
"""
ROUGH = {"tolerance": 0.05, "backend": "cpu"}


def model_with(**keywords):
    defaults = {"drift": lambda x: A @ x, "diffusion": lambda dW: dW, "prior_mean": [1, 0], "prior_std": 0.8}
    return cuspde.Model(dim=2, **defaults | {"observation": {"mean": lambda x: x, "std": 0.5}} | keywords)


def forecast(mean, covariance, dt):
    """The drift is a damped rotation, so the noise adds a multiple of the identity."""
    flow = np.exp(-dt / 2) * np.array([[np.cos(dt), np.sin(dt)], [-np.sin(dt), np.cos(dt)]])
    return flow @ mean, flow @ covariance @ flow.T - np.expm1(-dt) * np.eye(2)


def log_gaussian(x, mean, covariance):
    return (
        -((x - mean) @ np.linalg.solve(covariance, x - mean) + np.log(np.linalg.det(2 * np.pi * covariance)))
        / 2
    )


def kalman():
    mean, covariance, total = np.array([1.0, 0.0]), 0.64 * np.eye(2), 0.0
    for dt, y in zip(np.diff(TIMES, prepend=0), VALUES, strict=True):
        mean, covariance = forecast(mean, covariance, dt)
        rows, seen = np.eye(2)[~np.isnan(y)], y[~np.isnan(y)]
        spread = rows @ covariance @ rows.T + 0.25 * np.eye(len(seen))
        total += log_gaussian(seen, rows @ mean, spread)
        gain = covariance @ rows.T @ np.linalg.inv(spread)
        mean, covariance = mean + gain @ (seen - rows @ mean), covariance - gain @ rows @ covariance
    return mean, covariance, total


def test_a_linear_model_gives_kalmans_law_and_forecast():
    tracker = cuspde.Filter(model_with(), backend="cpu")
    for t, y in zip(TIMES, VALUES, strict=True):
        posterior = tracker.update(t=t, y=y)
    mean, covariance, total = kalman()
    std = np.sqrt(np.diag(covariance))
    assert (posterior.t, tracker.t, tracker.backend, tracker.warnings) == (0.7, 0.7, "cpu", [])
    assert posterior.mean == pytest.approx(mean, abs=0.01)
    assert posterior.std == pytest.approx(std, abs=0.01)
    assert posterior.covariance == pytest.approx(covariance, abs=0.01)
    assert posterior.log_likelihood == pytest.approx(total, abs=0.03)
    assert posterior.quantiles([0.1587, 0.5]) == pytest.approx(np.array([mean - std, mean]), abs=0.03)
    points = np.array([mean, mean + std])
    assert posterior.density(points) == pytest.approx(
        np.exp([log_gaussian(x, mean, covariance) for x in points]), rel=0.03
    )
    samples = posterior.sample(4000)
    assert samples.mean(axis=0) == pytest.approx(mean, abs=0.04)
    assert samples.std(axis=0) == pytest.approx(std, abs=0.04)
    later = tracker.predict(t=1.0)
    assert later.mean == pytest.approx(forecast(mean, covariance, 0.3)[0], abs=0.015)
    assert (later.t, tracker.t) == (1.0, 0.7)


def test_a_traced_log_likelihood_agrees_with_its_gaussian_twin():
    def log_likelihood(x, y):
        return np.sum(-2 * (y - x) ** 2 - np.log(0.5 * np.sqrt(2 * np.pi)))

    stated = model_with(observation={"log_likelihood": log_likelihood}, observed=2)
    ours, twin = (
        cuspde.Filter(m, **ROUGH).update(0.2, VALUES[0]) for m in (stated, cuspde.Model.from_toml(ROTATION))
    )
    assert ours.mean == pytest.approx(twin.mean, abs=0.02)
    assert ours.log_likelihood == pytest.approx(twin.log_likelihood, abs=0.05)


def test_missing_values_come_in_any_form(tmp_path):
    (tmp_path / "y.csv").write_text("day,a,b\n0.2,0.9,0.1\n0.3,,-0.3\n0.7,0.4,-0.8\n")
    listed = [[0.9, 0.1], [None, -0.3], [0.4, -0.8]]
    start = cuspde.Filter(model_with(), **ROUGH)
    expected = copy.copy(start).run(TIMES, VALUES)
    assert expected.mean.shape == expected.std.shape == (3, 2)
    masked = np.ma.array(np.nan_to_num(VALUES), mask=np.isnan(VALUES))
    for given in [
        (TIMES, listed),
        (TIMES, masked),
        (TIMES, pd.DataFrame(listed, dtype="Float64")),
        (tmp_path / "y.csv",),
    ]:
        np.testing.assert_equal(copy.copy(start).run(*given), expected)
    assert start.t == 0


def test_a_saved_or_pickled_filter_continues_exactly(tmp_path):
    tracker = cuspde.Filter(pickle.loads(pickle.dumps(model_with())), **ROUGH)
    tracker.observe(TIMES[0], VALUES[0])
    tracker.save(tmp_path / "filter")
    others = [cuspde.Filter.load(tmp_path / "filter", backend="cpu"), pickle.loads(pickle.dumps(tracker))]
    expected = tracker.update(TIMES[1], VALUES[1]).mean
    for other in others:
        np.testing.assert_equal(other.update(TIMES[1], VALUES[1]).mean, expected)
        assert other.model.to_toml() == tracker.model.to_toml()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda f: f.update(0.1, [0, 0]), "0.1"),
        (lambda f: f.update(0.3, [0, 0, 0]), "3"),
        (lambda f: f.update(0.3, [0, np.inf]), r"`y` must be finite or missing, but y\[1\]"),
        (lambda f: f.update(0.3, [[0, 0]]), "`run` takes many"),
        (lambda f: f.update(np.nan, [0, 0]), "`t` must be finite"),
        (lambda f: f.run([0.4, 0.3], np.zeros((2, 2))), r"t\[1\] is before t\[0\]"),
        (lambda f: f.run([0.3], np.zeros((2, 2))), "a row for each of 1 times"),
        (lambda f: f.predict(0.1), "0.1"),
    ],
)
def test_a_refusal_leaves_the_filter_as_it_was(call, cause):
    tracker = cuspde.Filter(model_with(), **ROUGH)
    before = tracker.update(0.2, VALUES[0]).mean
    with pytest.raises(cuspde.InputError, match=cause):
        call(tracker)
    assert tracker.t == 0.2
    np.testing.assert_equal(tracker.predict().mean, before)


def test_a_cancelled_run_leaves_the_filter_as_it_was():
    tracker = cuspde.Filter(model_with(), **ROUGH)
    with pytest.raises(cuspde.Cancelled):
        tracker.run(TIMES, VALUES, progress=lambda progress: progress.steps_done < 2)
    assert tracker.t == 0


def test_a_faulty_model_is_refused_at_its_function():
    with pytest.raises(cuspde.InputError, match=r"test_filter.py:\d+: .*linear in dW"):
        model_with(diffusion=lambda dW: dW**2)
    with pytest.raises(cuspde.InputError, match="'prior_std' is missing"):
        model_with(prior_std=None)


def test_an_impossible_observation_warns():
    with pytest.warns(cuspde.AccuracyWarning, match="impossible"):
        cuspde.Filter(model_with(), **ROUGH).update(0.1, [12, -12])


def test_ctrl_c_stops_a_forecast():
    script = f"""
import signal, threading, cuspde
signal.signal(signal.SIGINT, signal.default_int_handler)
tracker = cuspde.Filter(cuspde.Model.from_toml({ROTATION!r}), backend="cpu", tolerance=0.002)
threading.Timer(0.3, print, ["filtering"], {{"flush": True}}).start()
tracker.predict(1000)
"""
    assert_ctrl_c_stops(script, "filtering")


def test_the_plot_shows_the_mean_and_its_band():
    pyplot.switch_backend("Agg")
    track = cuspde.Filter(model_with(), **ROUGH).run(TIMES, VALUES)
    ax = track.plot(1)
    np.testing.assert_equal(ax.lines[0].get_ydata(), track.mean[:, 1])
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == max(
        track.mean[:, 1] + 2 * track.std[:, 1]
    )
    pyplot.close(ax.figure)
