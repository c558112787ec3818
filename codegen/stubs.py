"""The Python types of each message, for the stub template."""

import json
import keyword
import re
from dataclasses import dataclass

from bmsdbc.protocol.model import Definition, Message, Signal

_TYPES = {"flag": "bool", "text": "str", "version": "str", "enumeration": "int"}


@dataclass(frozen=True)
class TypedDictStub:
    name: str
    keys: dict[str, str]

    @property
    def as_class(self) -> bool:
        return all(key.isidentifier() and not keyword.iskeyword(key) for key in self.keys)


@dataclass(frozen=True)
class MessageStub:
    name: str
    identifier: str
    labels: dict[str, list[str]]
    """Aliases for value tables too long for one line."""
    decoded: TypedDictStub
    encoded: list[TypedDictStub]
    """The ways to give its values to `encode`."""
    needs_values: bool


def messages(definition: Definition) -> list[MessageStub]:
    return [_message(message) for message in definition.messages.values()]


def _message(message: Message) -> MessageStub:
    identifier = _identifier(message.name)
    aliases: dict[str, list[str]] = {}

    def annotation(signal: Signal, encoding: bool) -> str:
        is_float = signal.kind == "number" and (encoding or signal.decimals or signal.parts[0].is_float)
        types = [_TYPES.get(signal.kind, "float" if is_float else "int")]
        if signal.labels and signal.kind != "flag":
            labels = list(dict.fromkeys(signal.labels.values()))
            literal = f"Literal[{', '.join(map(json.dumps, labels))}]"
            if len(literal) > 55:
                literal = _identifier(f"{identifier}{signal.name.title().replace('_', '')}Label")
                aliases[literal] = labels
            types.insert(0, literal)
        not_finite = not encoding and any(part.is_float for part in signal.parts)
        unsupported = signal.null_codes or (message.all_ones_unsupported and signal.parts)
        return " | ".join([*types, "None"] if unsupported or not_finite else types)

    def optional(text: str) -> str:
        return f"NotRequired[{text}]"

    given = {
        name: annotation(signal, True) if _is_needed(message, signal) else optional(annotation(signal, True))
        for name, signal in message.signals.items()
        if signal.parts and message.holds(signal)
    }
    encoded = [TypedDictStub(f"{identifier}Values", given)]
    if message.text_alternative:
        encoded.append(TypedDictStub(f"{identifier}Text", {message.text_alternative: "str"}))
    decoded = {name: optional(annotation(signal, False)) for name, signal in message.signals.items()}
    needs_values = any(_is_needed(message, signal) for signal in message.signals.values() if signal.parts)
    return MessageStub(
        message.name, identifier, aliases, TypedDictStub(f"{identifier}Signals", decoded), encoded, needs_values
    )


def _identifier(name: str) -> str:
    """A KCD's names may be any text."""
    return re.sub(r"\W|^(?=\d)", "_", name, flags=re.ASCII)


def _is_needed(message: Message, signal: Signal) -> bool:
    if signal.off is not None or signal.is_constant or signal.parts[0].multiplexer_ids or not message.holds(signal):
        return False
    return not any(signal.mask & other.mask for other in message.signals.values() if other is not signal)
