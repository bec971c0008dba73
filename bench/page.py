"""The generated tables of docs/accuracy.md."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from cases import ROOT

PAGE = ROOT / "docs" / "accuracy.md"


@dataclass(frozen=True)
class Table:
    seeds: Sequence[int]
    #: Each maps the columns' headings to its cells.
    rows: list[dict[str, str]]

    def markdown(self) -> str:
        first, last = self.seeds[0], self.seeds[-1]
        caption = f"Seed {first}:" if first == last else f"Seeds {first} to {last}:"
        heading = list(self.rows[0])
        lines = [f"| {' | '.join(cells)} |" for cells in (heading, *(row.values() for row in self.rows))]
        return "\n".join([caption, "", lines[0], "|---" * len(heading) + "|", *lines[1:], ""])

    def write(self, name: str) -> None:
        """Replaces the caption and the table under the page's marker of this name."""
        place = rf"(<!-- table: {name} -->\n)(Seed.*\n\n)?(\|.*\n)*"
        text, found = re.subn(place, lambda match: match[1] + self.markdown(), PAGE.read_text())
        if not found:
            raise RuntimeError(f"{PAGE} has no marker for the table {name}")
        PAGE.write_text(text)
