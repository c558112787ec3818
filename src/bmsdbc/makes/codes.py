"""What a code on an inverter's display means, however it is typed."""

import re
from collections.abc import Container

from bmsdbc.errors import BmsdbcError
from bmsdbc.makes.knowledge import Code, knowledge
from bmsdbc.makes.names import Named, runs_in, squashed

_WORDS = {"f": "fault", "w": "warning"}


def codes_called(typed: str, inverter: Named | None) -> list[Code]:
    """Those that are somewhere in the text, and those with its number, unless that follows a letter."""
    text = _plain(typed)
    runs, numbers = dict(runs_in(text)), re.findall(r"\d+", text)
    number = numbers[0] if len(numbers) == 1 and not re.search(r"\b[a-z]{1,2}\W*\d", text) else None
    found = [code for code in knowledge().codes if any(_is_meant(name, runs, number) for name in _names(code))]
    if own := inverter.own(found) if inverter else found:
        return own
    others = "; ".join(f"{code.code} of the {code.holds_for}" for code in found)
    hint = (
        f"a code need not mean the same on another make or model, and we have only {others}"
        if others
        else "see its manual"
    )
    raise BmsdbcError(f"no code {typed!r} is known{f' of the {inverter.name}' if inverter else ''}; {hint}")


def _plain(text: str) -> str:
    """F058 is f58, and #67 is 67."""
    return re.sub(r"(?<!\d)0+(?=\d)|#", "", text.lower())


def _names(code: Code) -> list[str]:
    names = [squashed(_plain(name)) for name in (code.code, *code.also)]
    return names + [_WORDS[name[0]] + name[1:] for name in names if re.fullmatch(r"[fw]\d+", name)]


def _is_meant(name: str, runs: Container[str], number: str | None) -> bool:
    """31 is W31, but Fault 31 is not."""
    if name.isdigit():
        return name == number
    is_bare = not any(word in runs for word in _WORDS.values())
    return name in runs or (is_bare and re.sub(r"^[a-z]{1,2}", "", name) == number)
