import resource
import shlex
import signal
import subprocess

from program import CUSPDE, LONGER, PATIENCE, TINY, ProgramTest


class Saving(ProgramTest):
    def test_eval_repeats_what_solve_printed(self):
        query = ["--at", 0, "--at", "-0.2,0.3", "--time", 0, "--time", 0.37, "--z"]
        solved = self.json(
            "solve", "rotation", "--paths", 2, "--runs", 2, "--check", "--save", "u", *query, *TINY
        )
        evaluated = self.json("eval", "u", *query)
        self.assertEqual(evaluated | {"seconds": 0}, solved | {"seconds": 0})
        self.assertEqual(self.names(), ["u"])

    def test_eval_refuses_a_damaged_file_with_status_2(self):
        self.cuspde("solve", "arctan", "--save", "u", *TINY)
        good = self.read("u")
        damaged = {
            "cut short": good[:-1],
            "checksum": good[:-9] + bytes([good[-9] ^ 1]) + good[-8:],
            "format version 3": good.replace(b'"format_version":"2"', b'"format_version":"3"'),
            "not a safetensors file": b"dim = 5\nhorizon = 1\n",
        }
        for cause, contents in damaged.items():
            (self.folder / "u").write_bytes(contents)
            self.assert_fails(2, cause, "eval", "u")
            self.assert_fails(2, cause, "solve", "arctan", "--save", "u", "--resume", *TINY)
        self.assert_fails(2, "No such file", "eval", "missing")
        self.assert_fails(2, "ordinary file", "eval", ".")

    def test_the_safetensors_package_reads_the_file(self):
        try:
            from safetensors import safe_open
        except ImportError:
            self.skipTest("needs the packages in tests/requirements.txt")
        self.write("b.csv", "0,0\n0.5,2\n1,-1\n")
        self.cuspde("solve", "arctan", "--noise", "b.csv", "--runs", 3, "--width", 7, "--save", "u", *TINY)
        with safe_open(self.folder / "u", "numpy") as file:
            self.assertEqual(file.metadata()["problem"], self.cuspde("show", "arctan").stdout)
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        self.assertEqual(tensors["times"].tolist(), [0, 0.5, 1])
        self.assertEqual(tensors["noise/values"].tolist(), [[0], [2], [-1]])
        self.assertEqual(tensors["step_counts"].tolist(), [[2] * 3])
        self.assertEqual(tensors["shapes/steps/layer2"].tolist(), [[7, 8]] * 6)
        self.assertEqual(
            (tensors["steps/layer2"].shape, tensors["steps/layer2"].dtype), ((6 * 7 * 8,), "float32")
        )
        self.assertEqual(tensors["steps/iterations"].tolist(), [10] * 6)


class Interruption(ProgramTest):
    def setUp(self):
        super().setUp()
        self.cuspde("solve", *LONGER, "--save", "whole")
        self.whole = self.read("whole")

    def assert_resumes_to_the_same_file(self):
        result = self.cuspde("solve", *LONGER, "--save", "u", "--resume")
        self.assertTrue(self.read("u") == self.whole)
        self.assertEqual(self.names(), ["u", "whole"])
        (self.folder / "u").unlink()
        return result.stderr

    def test_kill_9_at_any_moment_loses_nothing(self):
        notes = ""
        for share in (0, 0.02, 0.2, 0.4, 0.55):
            process = self.start("solve", *LONGER, "--save", "u")
            self.wait_for_size("u.journal", share * len(self.whole), process)
            process.kill()
            process.wait()
            notes += self.assert_resumes_to_the_same_file()
        self.assertRegex(notes, r"resuming from [1-9]\d* saved steps")

    def test_ctrl_c_and_sigterm_stop_the_solve_and_say_how_to_go_on(self):
        for stop in (signal.SIGINT, signal.SIGTERM):
            process = self.start("solve", *LONGER, "--save", "u", "--iterations", 1000000)
            self.wait_for_size("u.journal", 1, process)
            process.send_signal(stop)
            output, errors = process.communicate(timeout=PATIENCE)
            self.assertEqual((process.returncode, output), (1, ""))
            self.assertIn("--resume", errors)
            (self.folder / "u.journal").unlink()

    def test_a_write_that_fails_keeps_the_earlier_file_and_the_steps(self):
        # The first limit stops the journal, and the second only the finished file, which is larger.
        for size in (len(self.whole) // 3, len(self.whole) - 1):
            self.cuspde("solve", "burgers", "--save", "u", *TINY)
            earlier = self.read("u")

            def limit(size=size):
                resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

            self.assert_fails(1, "--resume", "solve", *LONGER, "--save", "u", preexec_fn=limit)
            self.assertTrue(self.read("u") == earlier)
            self.assertRegex(self.assert_resumes_to_the_same_file(), r"resuming from [1-9]")

    def test_a_full_disk_can_be_enlarged_and_the_solve_resumed(self):
        # The small disk exists only in a mount namespace of this test's own.
        (self.folder / "disk").mkdir()
        mount = f"mount -t tmpfs -o size={len(self.whole) // 3} small disk"

        def in_namespace(script):
            command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script]
            return subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=PATIENCE)

        if in_namespace(mount).returncode != 0:
            self.skipTest("this user may not mount a small disk")
        solve = shlex.join([CUSPDE, "solve", *LONGER, "--save", "disk/u"])
        result = in_namespace(
            f"{mount}; {solve}; test $? = 1 && mount -o remount,size=64m disk && "
            f"{solve} --resume && cmp disk/u whole"
        )
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertRegex(result.stderr, r"(?s)No space left on device.*resuming from [1-9]")
