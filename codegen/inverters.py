"""The reference page on inverters, as rows for its template."""

from typing import NamedTuple

from bmsdbc.makes.knowledge import Fact, Trigger


class Row(NamedTuple):
    fact: Fact
    use: str
    """What `check` does with it."""


def rows(facts: list[Fact]) -> list[Row]:
    return [Row(fact, "; ".join(_uses(fact))) for fact in facts]


def _uses(fact: Fact) -> list[str]:
    uses = {
        "missing-frame": fact.needs or fact.wants,
        "late-frame": fact.timeouts,
        "short-frame": fact.length,
        "silence": fact.only_answers,
    }
    found = [f"applied in {rule}" for rule, applies in uses.items() if applies]
    return [*found, _told(fact.when)] if fact.when else found


def _told(when: Trigger) -> str:
    parts = [
        (when.shows, " or ".join(when.shows)),
        (when.name, f"the name {when.name}"),
        (when.dialect, when.dialect),
        (when.without, f"no 0x{when.without}"),
        (when.faster_than, f"frames under {when.faster_than:g} s apart"),
        *(
            (name, f"{name} {low:g}" + (f" to {high:g}" if high > low else ""))
            for name, (low, high) in when.value.items()
        ),
    ]
    conditions = [text for is_given, text in parts if is_given]
    return f"told on {', with '.join(conditions)}" if conditions else "always told"
