"""What a conversion loses, and the cuts that several formats share."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence

from cantools.database import can as cantools_can
from cantools.database.can.formats.dbc.dbc_loader import DbcParser

from bmsdbc.protocol.model import Definition
from bmsdbc.protocol.repair import unused_name
from bmsdbc.wording import listed

Named = cantools_can.Message | cantools_can.Signal | cantools_can.Node

PAGES_IGNORED = "BUSMASTER ignores multiplexing, and shows all pages at once"
_SPELT = str.maketrans({"\u00b0": "deg", "\u03bc": "u", "\u03a9": "Ohm", "\u00df": "ss"})


class Losses:
    """Each kind of loss once, with the places where it occurs."""

    def __init__(self) -> None:
        self._places: dict[str, list[str]] = {}

    def add(self, what: str, *places: str) -> None:
        """Without a place, nothing is lost."""
        for place in places:
            self._places.setdefault(what, []).append(place)

    def sentences(self) -> list[str]:
        return [f"{what}: {listed(list(dict.fromkeys(places)), 6)}" for what, places in self._places.items()]


def parts_of(database: cantools_can.Database) -> Iterator[tuple[str, cantools_can.Signal]]:
    """Each signal, with the name of its place."""
    return ((f"{message.name}.{part.name}", part) for message in database.messages for part in message.signals)


def leave_out(
    database: cantools_can.Database,
    losses: Losses,
    why: str,
    unfit: Callable[[cantools_can.Message, cantools_can.Signal], bool],
) -> None:
    """Take signals out, and with a multiplexer all that it selects."""
    for message in database.messages:
        gone = [part for part in message.signals if unfit(message, part)]
        while gone:
            losses.add(f"left out, as {why}", *(f"{message.name}.{part.name}" for part in gone))
            names = {part.name for part in gone}
            message.signals[:] = [part for part in message.signals if part not in gone]
            gone = [part for part in message.signals if part.multiplexer_signal in names]


def attribute_meanings(definition: Definition) -> list[str]:
    """What goes with the attributes. First comes what changes a decoded value."""
    messages = definition.messages.values()
    signals = [signal for message in messages for signal in message.signals.values()]
    present = {
        "texts": any(signal.kind == "text" for signal in signals),
        "versions": any(signal.kind == "version" for signal in signals),
        'codes for "not supported"': any(s.null_codes for s in signals)
        or any(m.all_ones_unsupported for m in messages),
        "marks of uncertainty": any(message.uncertain_signals for message in messages),
    }
    found = [meaning for meaning, is_present in present.items() if is_present]
    specifics = definition.source.dbc
    if specifics and specifics.attribute_definitions.keys() - {"Baudrate", "GenMsgCycleTime"}:
        found.append("other attributes" if found else "attributes")
    return found


def in_ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).translate(_SPELT)
    return re.sub("[^ -~]", "?", "".join(letter for letter in letters if not unicodedata.combining(letter)))


def respell(database: cantools_can.Database, losses: Losses, why: str, spell: Callable[[str], str]) -> None:
    """Change the units and the labels that a format cannot hold as they are."""
    for place, part in parts_of(database):
        if part.unit and spell(part.unit) != part.unit:
            losses.add(f"respelt, as {why}", f"the unit {part.unit} as {spell(part.unit)}")
            part.unit = spell(part.unit)
        if part.choices and any(spell(str(label)) != str(label) for label in part.choices.values()):
            losses.add(f"respelt, as {why}", f"labels of {place}")
            part.choices.update({raw: spell(str(label)) for raw, label in part.choices.items()})


def make_names_plain(database: cantools_can.Database, losses: Losses) -> None:
    """A KCD's names may be any text. Those of a DBC or a DBF are words."""
    nodes = _rename(database.nodes, losses)
    _rename(database.messages, losses)
    for message in database.messages:
        message.senders[:] = [nodes.get(name, name) for name in message.senders]
        renamed = _rename(message.signals, losses)
        for part in message.signals:
            part.receivers[:] = [nodes.get(name, name) for name in part.receivers]
            if part.multiplexer_signal in renamed:
                part.multiplexer_signal = renamed[part.multiplexer_signal]


def _rename(items: Sequence[Named], losses: Losses) -> dict[str, str]:
    taken = {item.name for item in items}
    renamed = {}
    for item in items:
        word = re.sub(r"\W|^(?=\d)|^$", "_", in_ascii(item.name))
        if word.isupper() and DbcParser().tokenize(word)[-1].kind != "WORD":  # a keyword, such as VERSION
            word += "_"
        if word != item.name:
            renamed[item.name] = word = unused_name(word, taken)
            losses.add("renamed, as a name must be a plain word", f"{item.name} to {word}")
            taken.add(word)
            item.name = word
    return renamed
