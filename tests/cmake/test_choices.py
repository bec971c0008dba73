"""What CMake and ./dev choose to build, on machines that are made up of small scripts."""

import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CMAKE = os.environ.get("CMAKE", "cmake")
CUDA_12 = "50;61;70;72;75;80;86;89;90"
CUDA_13 = "75;80;86;89;90;100;110;103;120;121"


class Machine(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        (self.folder / "bin").mkdir()

    def program(self, name, script):
        path = self.folder / "bin" / name
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)

    def call(self, *command, status=0):
        settings = {name: value for name, value in os.environ.items() if not name.startswith("CUDA")}
        settings["PATH"] = f"{self.folder / 'bin'}:{settings['PATH']}"
        result = subprocess.run(command, cwd=self.folder, env=settings, capture_output=True, text=True)
        self.assertEqual(result.returncode, status, result.stderr)
        return result


class Toolkit(Machine):
    def configure(self, *settings, status=0):
        (self.folder / "CMakeLists.txt").write_text(
            "cmake_minimum_required(VERSION 3.25)\nproject(user NONE)\nset(CUSPDE_GPUS all)\n"
            f'include("{ROOT}/cmake/CudaToolkit.cmake")\nmessage("CUDA is ${{cuspde_has_cuda}}")\n'
        )
        result = self.call(CMAKE, "-B", "build", "-G", "Ninja", *settings, status=status)
        return " ".join(result.stderr.split())

    def test_an_old_one_gives_a_cpu_build_and_a_note_unless_cuda_was_demanded(self):
        self.program("nvcc", "echo 'Cuda compilation tools, release 11.8, V11.8.89'")
        self.assertRegex(self.configure(), "CPU only, .* CUDA 11.8, and 12.0 or later .* CUDA is OFF")
        self.assertIn("CUDA 11.8", self.configure("-DCUSPDE_CUDA=ON", status=1))

    def test_so_does_one_that_cannot_compile(self):
        script = '[ "$1" = --version ] && echo "release 12.4" || { echo "error: unsupported GNU"; exit 1; }'
        self.program("nvcc", script)
        self.assertRegex(self.configure(), "CPU only, .* fails to build .* CUDA is OFF")

    def test_the_architectures_are_those_that_it_knows_and_the_gpus_need(self):
        for gpus, supported, wanted in (
            ("all", CUDA_12, "70;75-real;80-real;90-real"),
            ("all", CUDA_13, "75;80-real;90-real;100-real;120-real"),
            ("86;103", CUDA_13, "86-real;103-real"),
            ("61;70;120", CUDA_12, "70-real;90"),
            ("70", CUDA_13, ""),
        ):
            (self.folder / "choose.cmake").write_text(
                f'cmake_minimum_required(VERSION 3.25)\ninclude("{ROOT}/cmake/CudaArchitectures.cmake")\n'
                f'cuspde_choose_architectures(chosen "{gpus}" "{supported}")\nmessage("${{chosen}}")\n'
            )
            self.assertEqual(self.call(CMAKE, "-P", "choose.cmake").stderr.strip(), wanted)


class Dev(Machine):
    """./dev in a project that only records what it is configured for."""

    def setUp(self):
        super().setUp()
        for name in ("dev", "CMakePresets.json"):
            shutil.copy(ROOT / name, self.folder)
        (self.folder / "CMakeLists.txt").write_text(
            "cmake_minimum_required(VERSION 3.25)\nproject(user NONE)\nadd_custom_target(cuspde-product)\n"
            "file(WRITE build/bin/cuspde \"#!/bin/sh\\necho '${CUSPDE_GPUS}'\")\n"
            "file(CHMOD build/bin/cuspde PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)\n"
        )
        self.program("dpkg-query", "echo installed")

    def run_with(self, nvidia_smi):
        self.program("nvidia-smi", nvidia_smi)
        result = self.call("./dev", "run")
        return result.stdout.strip(), result.stderr

    def test_run_builds_for_this_machine_and_says_so_and_build_adds_the_rest(self):
        built, said = self.run_with(r"printf '9.0\n8.6\n8.6\n'")
        self.assertEqual(built, "86;90")
        self.assertIn("only for this machine's GPUs (sm_86, sm_90)", said)
        self.assertEqual(self.run_with("echo 8.6"), ("86;90", ""))
        self.call("./dev", "build")
        self.assertEqual(self.run_with("echo 8.6"), ("all", ""))

    def test_run_without_a_gpu_leaves_cuda_out_until_it_meets_one(self):
        if any(map(os.path.exists, ("/dev/nvidiactl", "/dev/nvgpu", "/usr/lib/wsl/lib/libcuda.so.1"))):
            self.skipTest("this machine has an NVIDIA driver")
        no_driver = "echo 'NVIDIA-SMI has failed'; exit 9"
        built, said = self.run_with(no_driver)
        self.assertEqual(built, "none")
        self.assertIn("for its CPU only", said)
        self.assertEqual(self.run_with("echo 8.0")[0], "80")
        self.assertEqual(self.run_with(no_driver), ("80", ""))


class Libraries(Machine):
    def test_all_that_are_missing_are_named_by_their_debian_packages(self):
        hidden = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("hwy", "Eigen3")]
        result = self.call(CMAKE, "-S", ROOT, "-B", "build", "-G", "Ninja", *hidden, status=1)
        self.assertIn("apt-get install libhwy-dev libeigen3-dev\n", result.stderr)
