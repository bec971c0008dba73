"""Checks an installed wheel from inside: .ci/python runs this in a new environment."""

import re
import sys
from pathlib import Path

import numpy as np

import cuspde

PACKAGE = Path(cuspde.__file__).resolve().parent


def loaded(pattern):
    """The files of this process's libraries whose names match."""
    files = {Path(line.split()[-1]) for line in Path("/proc/self/maps").read_text().splitlines()}
    return sorted(file for file in files if re.match(pattern, file.name))


def check_the_cpu():
    solution = cuspde.solve("arctan", steps=8, iterations=100, backend="cpu")
    print(solution)
    np.testing.assert_allclose(solution(), solution.exact(), rtol=1e-2)
    carried = loaded("lib(cuspde|fmt|hwy|tomlplusplus|xxhash)")
    assert {file.parent for file in carried} == {PACKAGE / "lib"}, carried
    assert (PACKAGE / "py.typed").exists()
    if not cuspde.machine()["gpus"]:
        assert loaded("libcu(blas|spde_cuda)") == []


def check_the_back_end_loads():
    """The mock is no whole driver, so the back end's own runtime is what must refuse it."""
    why = cuspde.machine()["why_no_gpu"]
    print(why, *loaded("libcublas"), sep="\n")
    assert loaded("libcuspde_cuda_kernels"), why
    assert "cannot be loaded" not in why


if __name__ == "__main__":
    assert PACKAGE.is_relative_to(Path(sys.prefix).resolve()), PACKAGE
    check_the_back_end_loads() if "--mock-driver" in sys.argv else check_the_cpu()
