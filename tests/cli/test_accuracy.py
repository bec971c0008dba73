"""The measured error, the gradient and refined values, as the program reports them."""

import csv
import io
import math
from pathlib import Path

from program import TINY, ProgramTest

WAVES = """dim = 2
horizon = 1
[equation]
drift = '0.5'
diffusion = '0.3*dW'
terminal = 'cos(3*x[0])*cos(3*x[1])'
exact = 'exp(-0.81*(1 - t))*prod(cos(3*x + 1.5*(1 - t)))'
[region]
low = -2
high = 2
"""


def first_point(result):
    return result["paths"][0]["points"][0]


class Accuracy(ProgramTest):
    def test_is_in_the_json_and_in_the_tables_heading(self):
        words = ["solve", "arctan", "--dim", 2, *TINY]
        accuracy = self.json(*words)["accuracy"]
        self.assertTrue(0 < accuracy < 1)
        self.assertTrue(self.cuspde(*words).stdout.splitlines()[0].endswith(f", accuracy {accuracy:.1e}"))

    def test_is_absent_for_a_file_of_format_1(self):
        file = Path(__file__).resolve().parents[1] / "storage/version-1/default.safetensors"
        self.assertIsNone(self.json("eval", file)["accuracy"])
        self.assertNotIn("accuracy", self.cuspde("eval", file).stdout)

    def test_a_missed_tolerance_warns_and_the_flag_overrides_the_file(self):
        self.write("waves.toml", WAVES + "[solver]\ntolerance = 1e-4\n")
        words = ["solve", "waves.toml", "--effort", 0.1, *TINY]
        self.assertIn("the tolerance of 0.01%", self.json(*words)["warnings"][0])
        self.assertIn("the tolerance of 0.2%", self.json(*words, "--tolerance", "2e-3")["warnings"][0])

    def test_a_bad_tolerance_or_effort_is_refused(self):
        self.cuspde("solve", "arctan", "--save", "u", *TINY)
        for flag in ("--tolerance", "--effort"):
            for value in (0, -1, "1e9", "nan", "much"):
                with self.subTest(flag=flag, value=value):
                    self.assert_fails(2, flag, "solve", "arctan", flag, value)
                    self.assert_fails(2, flag, "eval", "u", "--refine", flag, value)
            self.assert_fails(2, "--refine", "eval", "u", flag, 0.5)


class Gradient(ProgramTest):
    def test_has_k_rows_of_d_numbers_and_comes_only_when_asked_for(self):
        words = ["solve", "rotation", "--time", 1, "--at", "0.1,0.2", *TINY]
        self.assertNotIn("gradient", first_point(self.json(*words)))
        point = first_point(self.json(*words, "--gradient"))
        self.assertNotIn("z", point)
        for row, slope in zip(point["gradient"], (-math.sin(0.3), math.cos(0.3)), strict=True):
            self.assertEqual([round(value - slope, 7) for value in row], [0, 0])

    def test_is_the_same_in_the_table_csv_and_json(self):
        words = ["solve", "rotation", "--z", "--gradient", *TINY]
        point = first_point(self.json(*words))
        [cells] = csv.DictReader(io.StringIO(self.cuspde(*words, "--csv").stdout))
        table = self.cuspde(*words).stdout
        for name in ("z", "gradient"):
            part = table[table.index(f"{name}[0]") :]
            for j, row in enumerate(point[name]):
                self.assertEqual([float(cells[f"{name}{j}_{i}"]) for i in range(2)], row)
                self.assertRegex(part, rf"{row[0]:#.5g} +{row[1]:#.5g}\n")


class Refining(ProgramTest):
    def setUp(self):
        super().setUp()
        self.query = ["--at", "-0.5,0.5", "--refine", "--tolerance", 0.02]
        self.solve = ["solve", self.write("waves.toml", WAVES), "--width", 2, *TINY]

    def test_mends_a_poor_answer_and_gives_its_interval(self):
        plain = first_point(self.json(*self.solve, "--at", "-0.5,0.5"))
        refined = first_point(self.json(*self.solve, *self.query))
        [exact], [error] = refined["exact"], refined["error"]
        self.assertGreater(abs(plain["u"][0] - exact), 0.1)
        self.assertLess(error, 0.02)
        # Twice a 95% interval is four standard errors.
        self.assertAlmostEqual(refined["u"][0], exact, delta=2 * error)
        self.assertRegex(self.cuspde(*self.solve, *self.query).stdout, rf"(?s)95% within.* {error:.1e} ")

    def test_eval_gives_what_solve_gave_on_any_threads(self):
        solved = self.json(*self.solve, *self.query, "--save", "u")
        for threads in (1, 2):
            self.assertEqual(
                self.json("eval", "u", *self.query, "--threads", threads)["paths"], solved["paths"]
            )
