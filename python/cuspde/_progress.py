"""Shows how far a solve has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ._errors import InputError


@dataclass(frozen=True)
class Progress:
    """What a `progress` function is told, several times a second."""

    steps_done: int
    """Over all paths and runs; while refining, points."""
    steps: int
    """It grows when the solver decides on another pass."""
    loss: float | None
    """The mean squared residual of the step that finished last."""
    seconds: float
    seconds_left: float | None
    activity: str


Listener = bool | Callable[[Progress], bool | None] | None


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


@contextmanager
def reporter(listener: Listener, unit: str) -> Iterator[Callable[..., bool]]:
    """Gives the function that the bindings call with the fields of a Progress. False cancels the work."""
    if callable(listener):
        function = listener

        def tell(*fields: Any) -> bool:
            answer = function(Progress(*fields))
            return answer is None or bool(answer)

        yield tell
        return
    if listener is not None and not isinstance(listener, bool):
        raise InputError(f"`progress` must be True, False, None or a function, not {listener!r}")
    if listener is None:
        listener = _in_notebook() or bool(sys.stderr and sys.stderr.isatty())
    if not listener:
        yield lambda *fields: True
        return

    # As text, which every notebook can show without widgets.
    from tqdm import tqdm

    stream = sys.stdout if _in_notebook() else sys.stderr
    with tqdm(unit=unit, file=stream, leave=False, miniters=0, smoothing=0, dynamic_ncols=True) as bar:

        def show(*fields: Any) -> bool:
            progress = Progress(*fields)
            bar.total = progress.steps
            bar.set_postfix_str(progress.activity, refresh=False)
            bar.update(progress.steps_done - bar.n)
            return True

        yield show
