"""Check a DBC for what other tools lose silently, what cantools accepts though it is wrong, and our conventions."""

import re
from collections.abc import Iterator
from pathlib import Path

from bmsdbc.authoring.lint import annotations, layout, meaning, messages
from bmsdbc.authoring.lint.statements import Complaint, Convention, scan
from bmsdbc.errors import ProtocolError
from bmsdbc.protocol.attributes import ATTRIBUTES
from bmsdbc.protocol.loader import is_kcd, parse, read_text

DBC_RULES = [*layout.RULES, *messages.RULES, *annotations.RULES]


def lint(path: Path) -> list[Complaint]:
    """Each fault with its line, in the file's order."""
    try:
        raw = path.read_bytes().decode("latin-1")
    except OSError as error:
        raise ProtocolError(f"{path}: {error.strerror}") from None
    text = read_text(path)
    complaints = set() if is_kcd(text) else text_complaints(raw, text)
    explained = any(not isinstance(complaint, Convention) for complaint in complaints)
    return sorted(complaints.union(_model_complaints(text, path.stem, explained)))


def text_complaints(raw: str, text: str) -> set[Complaint]:
    """What can be seen in a DBC without loading it."""
    file = scan(raw, text)
    return {complaint for rule in DBC_RULES for complaint in rule(file)}


def is_written_for_bmsdbc(path: Path) -> bool:
    """Whether the file defines one of our attributes. Baudrate is Vector's too."""
    defined = re.findall(r'^\s*BA_DEF_\s+(\w*)\s*"(\w+)"\s+(?:INT|STRING)', read_text(path), re.MULTILINE)
    return any(name in ATTRIBUTES and name != "Baudrate" and ATTRIBUTES[name].scope == scope for scope, name in defined)


def _model_complaints(text: str, name: str, explained: bool) -> Iterator[Complaint]:
    try:
        definition = parse(text, name)
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        line = int(place[1]) if place else _line_of(text, *_names_in(str(error), text))
        fix = "the other complaints may be the cause" if explained else "mend it to get the remaining checks"
        yield line, f"the file does not load: {str(error).rstrip('.')}; {fix}"
        return
    for remark in definition.remarks:
        yield _line_of(text, remark.message, remark.signal), f"{remark.what}; {remark.fix}"
    for rule in meaning.RULES:
        for message in definition.messages.values():
            for signal, complaint in rule(definition, message):
                line = _line_of(text, message.name, signal.parts[0].name if signal else None)
                yield Convention(line, complaint) if rule in meaning.CONVENTIONS else (line, complaint)


def _names_in(error: str, text: str) -> tuple[str | None, str | None]:
    """The message and the signal that an error speaks of."""
    words = re.findall(r"\w+", error)
    message, signal = (
        next((word for word in words if re.search(f"{before}{word}\\b", text)), None)
        for before in (r"BO_\s+\d+\s+", r"\n\s*SG_\s+")
    )
    return message, signal


def _line_of(text: str, message: str | None, signal: str | None) -> int:
    position = 0
    for name in filter(None, [message, signal]):
        if found := re.compile(rf'(?:BO_\s+\d+\s+|SG_\s+|name="|BA_DEF_[^"\n]*"){re.escape(name)}\b').search(
            text, position
        ):
            position = found.start()
    return text.count("\n", 0, position) + 1
