"""The operations that a traced function performs, and their text as a formula.

Formulas compute vectors, whereas NumPy has arrays of any shape. So a traced array is an ordinary NumPy array
of *cells*, each of which says where one element comes from. A cell is a complex number: `3 + 7j` is element 3
of node 7, and `2.5 + 0j` is the constant 2.5. NumPy itself then does all indexing, stacking, reshaping and
broadcasting, an array of real numbers is an array of cells already, and only arithmetic makes nodes.
"""

from collections import Counter
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

Cells = NDArray[np.complex128]
Floats = NDArray[np.float64]

# A longer vector goes under [constants], and a longer text gets a name, which also bounds the nesting.
LONGEST_INLINE_VECTOR = 4
LONGEST_INLINE_TEXT = 90


class Untraceable(Exception):
    """What a function did has no formula. The message says what to write."""


class Binding(IntEnum):
    """How tightly a formula's outermost operator binds."""

    ANY = 0
    COMPARISON = 1
    SUM = 2
    PRODUCT = 3
    SIGN = 4
    POWER = 5
    ATOM = 6


@dataclass(frozen=True)
class Form:
    """A text with `{}` for each operand. An operand that binds more loosely than it `needs` gets brackets."""

    text: str
    binding: Binding = Binding.ATOM
    needs: tuple[Binding, ...] = ()


def call(function: str, operands: int = 1) -> Form:
    return Form(f"{function}({', '.join(['{}'] * operands)})")


def infix(symbol: str, binding: Binding) -> Form:
    return Form("{}" + symbol + "{}", binding, (binding, Binding(binding + 1)))


@dataclass(frozen=True)
class Node:
    form: Form
    operands: tuple[int, ...]
    length: int


def is_constant(cells: Cells) -> bool:
    return not cells.imag.any()


def number_text(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


class Graph:
    """Nodes by number, from 1, each after its operands. Equal nodes are one node."""

    def __init__(self, constants: dict[str, Any]) -> None:
        """`constants` is the problem's table, to which the arrays that functions close over are added."""
        self._constants = constants
        self._names: dict[tuple[tuple[int, ...], bytes], str] = {}
        self._nodes = [Node(Form(""), (), 0)]
        self._numbers: dict[Node, int] = {}
        self._drawn: set[int] = set()

    def node(self, form: Form, *operands: int, length: int = 1) -> int:
        node = Node(form, operands, length)
        if node not in self._numbers:
            self._numbers[node] = len(self._nodes)
            self._nodes.append(node)
        return self._numbers[node]

    def draw(self, law: str, length: int) -> int:
        """Random numbers, which equal no others."""
        self._nodes.append(Node(Form(f"{law}({length})"), (), length))
        self._drawn.add(len(self._nodes) - 1)
        return len(self._nodes) - 1

    def cells(self, node: int) -> Cells:
        return np.asarray(np.arange(self._nodes[node].length) + node * 1j, complex)

    def constant(self, values: Floats) -> int:
        """Of a vector or a matrix."""
        if not np.isfinite(values).all():
            raise Untraceable(
                f"a constant is {values[~np.isfinite(values)][0]}. Formulas hold only finite numbers."
            )
        if values.ndim == 1 and len(values) <= LONGEST_INLINE_VECTOR:
            text = ", ".join(map(number_text, values))
            if len(values) > 1:
                return self.node(Form(f"[{text}]"), length=len(values))
            return self.node(Form(text, Binding.SIGN if text.startswith("-") else Binding.ATOM))
        key = (values.shape, values.tobytes())
        if key not in self._names:
            name = f"array{len(self._names) + 1}"
            while name in self._constants:
                name += "_"
            self._names[key] = name
            self._constants[name] = values.tolist()
        return self.node(Form(self._names[key]), length=len(values))

    def vector(self, cells: Cells) -> int:
        """The node that has exactly these elements."""
        if len(cells) > LONGEST_INLINE_VECTOR and (cells == cells[0]).all():
            ones = Form(f"{{}}*ones({len(cells)})", Binding.PRODUCT, (Binding.PRODUCT,))
            return self.node(ones, self.vector(cells[:1]), length=len(cells))
        if is_constant(cells):
            return self.constant(cells.real)
        steps = np.diff(cells)
        breaks = (steps.imag != 0) | ((steps.real != 1) & (cells.imag[1:] != 0))
        if not breaks.any():
            return self._slice(int(cells[0].imag), int(cells[0].real), len(cells))
        parts: list[int] = []
        for run in np.split(cells, np.flatnonzero(breaks) + 1):
            # A list inside a list would be read as the row of a matrix.
            is_list = is_constant(run) and len(run) <= LONGEST_INLINE_VECTOR
            parts += map(self.vector, run[:, None] if is_list else [run])
        return self.node(Form(f"[{', '.join(['{}'] * len(parts))}]"), *parts, length=len(cells))

    def _slice(self, node: int, first: int, length: int) -> int:
        if length == self._nodes[node].length:
            return node
        index = f"{first}" if length == 1 else f"{first}:{first + length}"
        return self.node(Form(f"{{}}[{index}]", needs=(Binding.ATOM,)), node, length=length)

    def elementwise(self, form: Form, *operands: Cells) -> Cells:
        """With NumPy's broadcasting. It makes a node for each line along the longest axis."""
        arrays = [np.atleast_1d(array) for array in np.broadcast_arrays(*operands)]
        result = np.empty(arrays[0].shape, complex)
        axis = result.ndim - 1 - int(np.argmax(result.shape[::-1]))
        lines, *arrays = (np.moveaxis(array, axis, -1) for array in (result, *arrays))
        for index in np.ndindex(lines.shape[:-1]) if result.size else ():
            # Formulas repeat a scalar to fit.
            rows = [row[:1] if (row == row[0]).all() else row for row in (array[index] for array in arrays)]
            lines[index] = self.cells(self.node(form, *map(self.vector, rows), length=max(map(len, rows))))
        return result.reshape(np.broadcast_shapes(*(operand.shape for operand in operands)))

    def along_last_axis(self, form: Form, cells: Cells, length: int = 1) -> Cells:
        """Applies a function from a vector to `length` numbers."""
        result = np.empty((*cells.shape[:-1], length), complex)
        for index in np.ndindex(cells.shape[:-1]):
            result[index] = self.cells(self.node(form, self.vector(cells[index]), length=length))
        return result

    def matrix_product(self, a: Cells, b: Cells) -> Cells:
        """Of two matrices. A constant one takes one operation for each row or column of the other."""
        if a.size == 0 or b.size == 0:
            return np.zeros((len(a), b.shape[1]), complex)
        if is_constant(b) and b.shape[1] > 1 and not is_constant(a):
            return self.matrix_product(b.T, a.T).T
        columns = [self.vector(column) for column in b.T]
        if is_constant(a) and len(a) > 1:
            matrix = self.constant(a.real)
            products = [self.node(call("matmul", 2), matrix, column, length=len(a)) for column in columns]
            return np.stack([self.cells(product) for product in products], axis=1)
        dots = [[self.node(call("dot", 2), row, column) for column in columns] for row in map(self.vector, a)]
        return np.array(dots) * 1j

    def formula(self, root: int) -> str:
        """A value that is used twice is named, so the text grows only as the graph does."""
        uses = Counter([root])
        for number in range(root, 0, -1):
            if uses[number]:
                uses.update(self._nodes[number].operands)
        texts: dict[int, tuple[str, Binding]] = {}
        lines: list[str] = []
        for number in sorted(uses):
            node = self._nodes[number]
            needs = node.form.needs or [Binding.ANY] * len(node.operands)
            operands = (texts[operand] for operand in node.operands)
            text = node.form.text.format(
                *(s if has >= need else f"({s})" for (s, has), need in zip(operands, needs, strict=True))
            )
            texts[number] = (text, node.form.binding)
            is_element = node.form.text.startswith("{}[") and text.count("[") == 1 and "(" not in text
            is_shared = uses[number] > 1 and (node.operands or number in self._drawn) and not is_element
            if number != root and (is_shared or len(text) > LONGEST_INLINE_TEXT):
                # No constant that a traced formula uses has such a name.
                lines.append(f"v{len(lines) + 1} = {text};")
                texts[number] = (f"v{len(lines)}", Binding.ATOM)
        return "\n".join([*lines, texts[root][0]])
