"""Writes problem files."""

import json
from typing import Any

from ._errors import InputError


def _value(value: Any) -> str:
    """Of a number, a formula, or a list of those. JSON spells them as TOML does."""
    if isinstance(value, str) and "\n" in value:
        return '"""\n' + "\n".join(_value(line)[1:-1] for line in value.split("\n")) + '"""'
    if isinstance(value, list) and value and isinstance(value[0], str | list):
        return "[\n" + "".join(f"  {_value(item)},\n" for item in value) + "]"
    return json.dumps(value, ensure_ascii=False)


def entry(key: str, value: Any) -> str:
    return f"{key if key.isascii() and key.isidentifier() else _value(key)} = {_value(value)}\n"


def document(sections: dict[str, dict[str, Any]]) -> str:
    """The section "" is the top of the file."""
    return "\n".join(
        (f"[{name}]\n" if name else "") + "".join(entry(key, value) for key, value in entries.items())
        for name, entries in sections.items()
        if entries
    )


def with_overrides(text: str, dim: int | None, constants: dict[str, str]) -> str:
    """The user's own file, comments and all, with new values."""
    if dim is None and not constants:
        return text
    import tomlkit

    try:
        file: Any = tomlkit.parse(text)
    except ValueError as error:
        raise InputError(
            f"the file must be strict TOML for its new values to be written in: {error}"
        ) from None
    if dim is not None:
        file["dim"] = dim
    for name, formula in constants.items():
        # A new value may be a TOML array of formulas, which without its quotes is one formula.
        file["constants"][name] = formula.replace('"', " ").replace("'", " ")
    return tomlkit.dumps(file)
