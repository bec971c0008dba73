import csv
import io
import math
import os
import pty
import statistics
import tomllib

from program import TINY, ProgramTest

UNDEFINED = (
    "dim = 1\nhorizon = 1\n[equation]\ndiffusion = 'dW'\nterminal = 'log(x)'\n[region]\nlow = -1\nhigh = 1\n"
)


class Output(ProgramTest):
    def test_json_has_the_promised_fields(self):
        result = self.json("solve", "arctan", "--dim", 2, "--seed", 2**64 - 1, *TINY)
        expected = {
            "problem": "arctan",
            "dim": 2,
            "steps": 2,
            "backend": "cpu",
            "seed": 2**64 - 1,
            "fallback": None,
        }
        self.assertEqual({key: result[key] for key in expected}, expected)
        self.assertGreater(result["seconds"], 0)
        self.assertIsInstance(result["warnings"], list)
        [path] = result["paths"]
        [point] = path["points"]
        self.assertEqual((point["t"], point["x"], point["std"], point["error"]), (0, [0, 0], None, None))
        self.assertAlmostEqual(point["u"][0], point["exact"][0], delta=0.1)

    def test_an_initial_problem_is_answered_at_the_horizon(self):
        point = self.json("solve", "burgers", "--dim", 2, *TINY)["paths"][0]["points"][0]
        self.assertEqual((point["t"], point["exact"]), (1, None))

    def test_a_system_has_k_values_and_k_rows_of_z(self):
        result = self.json(
            "solve", "rotation", "--runs", 2, "--z", "--check", "--time", 1, "--at", "0.1,0.2", *TINY
        )
        point = result["paths"][0]["points"][0]
        self.assertEqual([len(point[key]) for key in ("u", "std", "exact", "error")], [2] * 4)
        for row, slope in zip(point["z"], (-math.sin(0.3), math.cos(0.3)), strict=True):
            for z, column_sum in zip(row, (0.8, 0.4), strict=True):
                self.assertAlmostEqual(z, slope * column_sum)

    def test_points_may_be_negative_repeated_or_in_a_file(self):
        self.write("points.csv", "x0,x1\n0.1,-0.1\n")
        flags = [
            "--at",
            "-0.3",
            "--at",
            "-1,2",
            "--at=-.5",
            "--at",
            "-.25",
            "--at",
            "[3,4]",
            "--points",
            "points.csv",
        ]
        expected = [[-0.3, -0.3], [-1, 2], [-0.5, -0.5], [-0.25, -0.25], [3, 4], [0.1, -0.1]]
        for words in (["arctan", *flags], [*flags, "arctan"]):
            result = self.json("solve", *words, "--dim", 2, *TINY)
            self.assertEqual([point["x"] for point in result["paths"][0]["points"]], expected)

    def test_each_noise_file_is_a_path_and_constants_can_be_set(self):
        files = [self.write(f"{end}.csv", f"0,0\n0.5,0\n1,{end}\n") for end in (1, 2, 3)]
        result = self.json(
            "solve", "arctan", "--dim", 1, "--set", "s=0.5", "--noise", *files[:2], "--noise", files[2], *TINY
        )
        for end, path in zip((1, 2, 3), result["paths"], strict=True):
            self.assertAlmostEqual(path["points"][0]["exact"][0], math.atan(-0.5 * end) + math.pi / 2)

    def test_statistics_are_those_of_the_paths(self):
        result = self.json("solve", "arctan", "--paths", 7, *TINY)
        values = [path["points"][0]["u"][0] for path in result["paths"]]
        [over_paths] = result["statistics"]
        self.assertAlmostEqual(over_paths["mean"][0], statistics.mean(values))
        self.assertAlmostEqual(over_paths["std"][0], statistics.stdev(values))
        error = over_paths["standard_errors"]["mean"][0]
        self.assertAlmostEqual(error, statistics.stdev(values) / len(values) ** 0.5)
        cuts = statistics.quantiles(values, n=20, method="inclusive")
        for level, cut in {"0.05": 0, "0.25": 4, "0.5": 9, "0.75": 14, "0.95": 18}.items():
            self.assertAlmostEqual(over_paths["quantiles"][level][0], cuts[cut])

    def test_the_table_csv_and_json_agree(self):
        words = ["solve", "arctan", "--dim", 2, "--paths", 2, "--runs", 2, "--z", *TINY]
        table = self.cuspde(*words).stdout
        self.assertIn("cpu back end", table)
        rows = csv.DictReader(io.StringIO(self.cuspde(*words, "--csv").stdout))
        for row, path in zip(rows, self.json(*words)["paths"], strict=True):
            point = path["points"][0]
            u, std, exact = (point[key][0] for key in ("u", "std", "exact"))
            self.assertEqual(
                [float(row[key]) for key in ("u0", "std0", "exact0", "z0_1")],
                [u, std, exact, point["z"][0][1]],
            )
            self.assertRegex(
                table, rf"{row['path']} +{u:#.7g} +{std:.1e} +{exact:#.7g} +{abs(u / exact - 1):.1e}\n"
            )

    def test_a_warning_about_many_points_is_given_once_in_both_places(self):
        result = self.cuspde(
            "solve", "arctan", "--paths", 2, "--at", 0, "--at", 40, "--at", 50, "--json", "--quiet", *TINY
        )
        for stream in (result.stdout, result.stderr):
            self.assertEqual(stream.count("x = 40, and 1 more point: this is outside"), 1)

    def test_every_listed_problem_can_be_shown_copied_and_solved(self):
        names = [line.split()[0] for line in self.cuspde("list").stdout.splitlines()]
        self.assertIn("arctan", names)
        for name in names:
            text = self.cuspde("show", name).stdout
            self.write("copy.toml", text)
            words = ["--steps", 8, "--iterations", 2, "--backend", "cpu"]
            copy = self.json("solve", "copy.toml", *words)
            self.assertEqual(copy["dim"], tomllib.loads(text)["dim"])
            self.assertEqual(copy["paths"], self.json("solve", name, *words)["paths"])


class Progress(ProgramTest):
    def test_is_plain_lines_in_a_pipe(self):
        errors = self.cuspde("solve", "arctan", *TINY, "--steps", 4).stderr
        self.assertRegex(errors, r"step 2 of 4, loss \S+, about \d+ s left \(first pass\)\n")
        self.assertRegex(errors, r"step 4 of 4, loss \S+ \(measuring the error\)\n")
        self.assertNotIn("\033", errors)

    def test_redraws_one_line_on_a_terminal_and_erases_it(self):
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        self.addCleanup(os.close, terminal)
        self.cuspde("solve", "arctan", *TINY, stderr=terminal)
        self.assertRegex(os.read(screen, 65536), rb"^(\r\033\[Kstep \d of 2[^\r\n]*)+\r\033\[K")

    def test_quiet_leaves_only_warnings(self):
        errors = self.cuspde("solve", "arctan", "--quiet", "--steps", 2, "--iterations", 10).stderr
        self.assertEqual([line for line in errors.splitlines() if not line.startswith("warning: ")], [])


class ExitStatus(ProgramTest):
    def test_bad_input_is_2_and_is_refused_before_the_solve(self):
        self.write("three.csv", "1,2,3\n")
        cases = {
            "--stepz": ["--stepz", 4],
            "--steps needs a whole number": ["--steps", "2.5"],
            "--steps must be": ["--steps", 0],
            "--paths 99999999999 is too large": ["--paths", 99999999999],
            "--seed": ["--seed", -1],
            "--recipe takes default|paper": ["--recipe", "best"],
            "--at": ["--at", "1,2"],
            "nan": ["--at", "nan"],
            "--time must be": ["--time", 2],
            "--time needs a number": ["--time", "nan"],
            "three.csv": ["--points", "three.csv"],
            "missing.csv": ["--noise", "missing.csv"],
            "excludes": ["--paths", 1, "--noise", "three.csv"],
            "NAME=VALUE": ["--set", "s"],
            "'s'": ["--set", "ss=1"],
            "dim": ["--dim", 0],
            "--save": ["--resume"],
            "no folder": ["--save", "missing/u"],
            "memory": ["--paths", 1000000, "--runs", 4000],
        }
        for cause, flags in cases.items():
            with self.subTest(flags):
                result = self.assert_fails(2, cause, "solve", "arctan", *flags)
                self.assertNotIn(", loss ", result.stderr)
        self.assert_fails(2, "arctan", "solve", "arctam")
        self.assert_fails(2, "burgers", "show", "burger")
        self.assert_fails(2, "PROBLEM", "solve")
        self.assert_fails(2, "slove", "slove", "arctan")
        self.assert_fails(2, "command")

    def test_an_input_is_never_overwritten(self):
        self.write("mine.toml", UNDEFINED)
        self.assert_fails(2, "the input", "solve", "mine.toml", "--save", self.folder / "mine.toml")
        self.assert_fails(2, "the input", "solve", "arctan", "--save", "./arctan")
        self.assertEqual(self.read("mine.toml").decode(), UNDEFINED)

    def test_a_value_that_is_not_finite_is_1_and_prints_no_result(self):
        self.assert_fails(1, "finite", "solve", self.write("log.toml", UNDEFINED), "--json", *TINY)

    def test_a_missing_gpu_is_1_and_is_what_info_and_auto_report(self):
        why = self.json("info")["why_no_gpu"]
        if why is None:
            self.skipTest("this machine has a GPU")
        self.assertIn(why, self.cuspde("info").stdout)
        self.assert_fails(1, why, "solve", "arctan", "--backend", "cuda")
        result = self.cuspde("solve", "arctan", "--json", *TINY, "--backend", "auto")
        self.assertRegex(result.stderr, "^note: using the CPU")
        self.assertEqual(result.stdout.count(why), 1)

    def test_output_that_cannot_be_written_is_1(self):
        with open("/dev/full", "w") as full:
            self.assert_fails(1, "standard output", "solve", "arctan", *TINY, stdout=full)

    def test_help_and_version_are_0(self):
        self.assertIn("--iterations", self.cuspde("solve", "--help").stdout)
        self.assertIn("plot", self.cuspde("--help").stdout)
        self.assertEqual(self.cuspde("--version").stdout, f"cuspde {self.json('info')['version']}\n")

    def test_neither_mpi_nor_cublas_is_loaded_by_a_cpu_solve(self):
        loaded = self.cuspde("solve", "arctan", *TINY, env=os.environ | {"LD_DEBUG": "files"}).stderr
        self.assertIn("libcuspde.so", loaded)
        self.assertNotRegex(loaded, "libmpi|libcublas")
