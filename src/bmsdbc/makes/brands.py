"""The names on the box, and the dialects behind them: `names.toml` beside the DBCs."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Brand:
    kind: str
    """`battery` or `inverter`."""
    name: str
    dialects: list[str]
    basis: str
    source: str
    setting: str = ""
    remark: str = ""


def brands(folder: Path) -> list[Brand]:
    document = tomllib.loads((folder / "names.toml").read_text(encoding="utf-8"))
    return [Brand(kind, **row) for kind, rows in document.items() for row in rows]


def matching(query: str, known: list[Brand]) -> list[Brand]:
    """Those with the most of the words given, by their names or else by their settings."""
    for field in ("name", "setting"):
        scores = [_score(query, getattr(brand, field)) for brand in known]
        if best := max(scores, default=0):
            return [brand for brand, score in zip(known, scores, strict=True) if score == best]
    return []


def _score(query: str, text: str) -> int:
    """The first word, which is the brand, must be there. Case and hyphens do not count."""
    words = re.findall(r"[a-z0-9]+", f"{text} {text.replace('-', '')}".lower())
    wanted = re.findall(r"[a-z0-9]+", query.lower())
    if "".join(wanted) in words:  # Fox ESS
        return len(wanted)
    found = [any(_is_like(word, own) for own in words) for word in wanted]
    return sum(found) if found and found[0] else 0


def _is_like(word: str, own: str) -> bool:
    """`pylon` finds Pylontech, but two letters would find too much."""
    return own == word or (len(word) > 3 and own.startswith(word))
