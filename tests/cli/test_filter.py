import csv
import json
import math
import select
import shutil
import subprocess
import unittest
import xml.etree.ElementTree as ElementTree
from pathlib import Path

from program import CUSPDE, PATIENCE, ProgramTest

KEPT = Path(__file__).resolve().parents[1] / "storage" / "filter-1"
MODEL = """dim = 2
[signal]
drift = "-x"
diffusion = "dW"
prior_mean = 1
prior_std = 1
[observation]
mean = "x[0]"
std = 0.5
"""
ROWS = ["0.1,0.8\n", "0.35,NA\n", "0.4,-0.2\n", "0.6,0.3\n"]
FILTER = ["filter", "model.toml", "--backend", "cpu"]
OBSERVED = [*FILTER, "--observations", "rows.csv"]


def kalman(until):
    """The mean and the standard deviation of x[0], and the log-likelihood."""
    rows = [(float(t), y.strip()) for t, y in csv.reader(ROWS) if float(t) <= until]
    time, mean, variance, log_likelihood = 0, 1, 1, 0
    for t, y in [*rows, (until, "NA")]:
        decay = math.exp(time - t)
        time, mean, variance = t, mean * decay, 0.5 + (variance - 0.5) * decay**2
        if y != "NA":
            miss, total = float(y) - mean, variance + 0.25
            log_likelihood -= (miss**2 / total + math.log(2 * math.pi * total)) / 2
            mean, variance = mean + variance / total * miss, variance * 0.25 / total
    return mean, math.sqrt(variance), log_likelihood


class Filter(ProgramTest):
    def setUp(self):
        super().setUp()
        self.write("model.toml", MODEL)
        self.write("rows.csv", "when,reading\n" + "".join(ROWS))

    def assert_is_kalmans(self, posterior):
        got = (posterior["mean"][0], posterior["std"][0], posterior["log_likelihood"])
        for value, wanted in zip(got, kalman(posterior["t"]), strict=True):
            self.assertAlmostEqual(value, wanted, delta=0.004)

    def test_it_reports_at_each_observation_or_at_the_times_given(self):
        for flags, times in (([], [0.1, 0.35, 0.4, 0.6]), (["--time", 1, 0, 0.2, 0.4], [0, 0.2, 0.4, 1])):
            report = self.json(*OBSERVED, *flags)
            self.assertEqual(report["warnings"], [])
            self.assertEqual([posterior["t"] for posterior in report["posteriors"]], times)
            for posterior in report["posteriors"]:
                self.assert_is_kalmans(posterior)

    def test_the_three_formats_hold_the_same_numbers(self):
        words = [*OBSERVED, "--time", 0.6, "--at", 0, "--quantile", 0.5, "--covariance", "--samples", 2]
        (posterior,) = self.json(*words)["posteriors"]
        peak = 1 / (2 * math.pi * math.prod(posterior["std"]))
        distance = sum((m / s) ** 2 for m, s in zip(posterior["mean"], posterior["std"], strict=True))
        self.assertAlmostEqual(posterior["density"][0], peak * math.exp(-distance / 2), delta=0.002)
        self.assertAlmostEqual(posterior["quantiles"]["0.5"][0], kalman(0.6)[0], delta=0.02)
        (row,) = csv.DictReader(self.cuspde(*words, "--csv").stdout.splitlines())
        for name, value in {
            "mean1": posterior["mean"][1],
            "q0.5_1": posterior["quantiles"]["0.5"][1],
            "cov1_1": posterior["covariance"][1][1],
            "sample1_0": posterior["samples"][1][0],
            "density0": posterior["density"][0],
            "log_likelihood": posterior["log_likelihood"],
        }.items():
            self.assertEqual(float(row[name]), value)
        self.assertIn(f"{posterior['mean'][1]:.5g}", self.cuspde(*words).stdout)

    def test_each_row_of_a_stream_is_answered_before_the_next_is_sent(self):
        command = [CUSPDE, *FILTER, "--observations", "-", "--json", "--save", "state"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        process = self.enterContext(subprocess.Popen(command, cwd=self.folder, text=True, **pipes))
        lines = []
        for row in ROWS:
            print(row, end="", file=process.stdin, flush=True)
            self.assertTrue(select.select([process.stdout], [], [], PATIENCE)[0])
            lines.append(process.stdout.readline())
        process.kill()
        whole = self.json(*OBSERVED)["posteriors"]
        self.assertEqual(json.loads("".join(lines) + "]}")["posteriors"], whole)
        self.assertEqual(self.json(*FILTER, "--from", "state")["posteriors"], whole[-1:])

    def test_a_refused_row_is_named_and_the_filter_before_it_is_saved(self):
        rows = "".join([*ROWS[:2], "0.2,0\n"])
        result = self.cuspde(
            *FILTER, "--observations", "-", "--save", "state", "--json", input=rows, status=2
        )
        self.assertIn("standard input:3: the observation at t = 0.2 is not later", result.stderr)
        begun = json.loads(result.stdout)
        self.assertIn("not later", begun["error"])
        rest = self.json(*FILTER, "--observations", self.write("rest", "".join(ROWS[2:])), "--from", "state")
        self.assertEqual(begun["posteriors"] + rest["posteriors"], self.json(*OBSERVED)["posteriors"])

    def test_a_warning_is_said_and_listed(self):
        result = self.cuspde(*FILTER, "--observations", self.write("far", "0.1,12\n"), "--json", "--quiet")
        (warning,) = json.loads(result.stdout)["warnings"]
        self.assertIn("all but impossible", warning)
        self.assertIn(warning, result.stderr)

    def test_bad_flags_are_named(self):
        for cause, flags in {
            "--time -1 is before": ["--time=-1"],
            "--quantile": ["--quantile", 1],
            "--tolerance": ["--tolerance", 0.9],
            "--coordinate must be from 0 to 1": ["--plot", "a.svg", "--coordinate", 2],
            "--save": ["--save", "rows.csv"],
            "cannot go on from": ["--from", "rows.csv"],
        }.items():
            self.assert_fails(2, cause, *OBSERVED, *flags)

    @unittest.skipUnless(shutil.which("gnuplot"), "needs gnuplot")
    def test_the_plot_has_the_mean_and_its_band_for_the_chosen_coordinates(self):
        self.cuspde(*OBSERVED, "--plot", "picture.svg", "--coordinate", 1)
        nodes = ElementTree.fromstring(self.read("picture.svg")).findall(".//{*}text")
        texts = {"".join(node.itertext()).strip() for node in nodes}
        self.assertLessEqual({"x[1]", "t", "mean", "± 2 std"}, texts)
        self.assertNotIn("x[0]", texts)

    def test_a_kept_file_of_format_1_still_goes_on(self):
        words = [
            "filter",
            KEPT / "pendulum.toml",
            "--from",
            KEPT / "pendulum.safetensors",
            "--backend",
            "cpu",
        ]
        got = self.json(*words, "--time", 0.4, 0.6, "--at", 0.5)["posteriors"]
        now, later = json.loads((KEPT / "pendulum.json").read_text())["posteriors"]
        # A forecast draws samples, whose moves depend on the processor's rounding.
        for posterior, wanted, delta in ((got[0], now, 1e-5), (got[1], later, 0.02)):
            for key in ("mean", "std", "density"):
                for value, kept in zip(posterior[key], wanted[key], strict=True):
                    self.assertAlmostEqual(value, kept, delta=delta)
