"""The package's exceptions and its warning. The bindings look these up by name."""

import os
import sys
import warnings


class Error(Exception):
    """The base of cuspde's exceptions. The message names the cause and the remedy."""

    __module__ = "cuspde"


class InputError(Error, ValueError):
    """A function, formula, file, keyword or point cannot be used as given."""

    __module__ = "cuspde"


class SolveError(Error, ArithmeticError):
    """The solve met a value that is not finite."""

    __module__ = "cuspde"


class DeviceError(Error, RuntimeError):
    """There is no usable GPU, or a CUDA or cuBLAS call failed."""

    __module__ = "cuspde"


class Cancelled(Error):
    """The `progress` function returned False."""

    __module__ = "cuspde"


class AccuracyWarning(UserWarning):
    """A reason to doubt an answer, with its remedy."""

    __module__ = "cuspde"


def warn(message: str) -> None:
    """Issues an AccuracyWarning at the line that called into the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
