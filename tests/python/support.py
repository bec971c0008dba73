import numpy as np

import cuspde

TINY = {"steps": 2, "iterations": 20, "width": 8, "backend": "cpu", "threads": 1}


def problem_with(dim=3, **keywords):
    defaults = {"horizon": 1.0, "region": (-1, 1), "diffusion": "dW"}
    if "initial" not in keywords:
        defaults["terminal"] = "sum(x)"
    return cuspde.Problem(dim=dim, **defaults | keywords)


def flattened(values):
    return np.concatenate([np.ravel(value) for value in (values if isinstance(values, list) else [values])])


def traced_values(function, x):
    """What the library computes, in double precision, from the formulas that `function` was traced to."""

    def flat(x):
        return flattened(function(x))

    return np.ravel(problem_with(len(x), terminal=flat, exact=flat).exact(x))
