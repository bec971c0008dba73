import pytest
from support import TINY, problem_with

import cuspde


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error")
    # Tiny solves are inaccurate, and say so.
    config.addinivalue_line("filterwarnings", "ignore::cuspde.AccuracyWarning")


@pytest.fixture(scope="session")
def solution():
    """d = 5, with 3 paths and an exact formula."""
    return cuspde.solve("arctan", paths=3, **TINY)


@pytest.fixture(scope="session")
def system():
    """d = 3, k = 2 and l = 2, with 2 paths."""
    problem = problem_with(
        noises=2, diffusion="0.5*dW", noise=lambda u, dB: 0.1 * u * dB, terminal=lambda x: [x[0], x @ x]
    )
    return cuspde.solve(problem, paths=2, **TINY)
