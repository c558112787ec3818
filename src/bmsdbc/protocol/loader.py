"""Read a DBC or KCD with cantools, and build the model from it."""

from decimal import Decimal
from pathlib import Path

import cantools
from cantools.database import can as cantools_can

from bmsdbc.errors import ProtocolError
from bmsdbc.frame import MAX_EXTENDED_ID
from bmsdbc.protocol.attributes import FORMAT_VERSION, Attributes, file_defaults
from bmsdbc.protocol.bits import raw_limits
from bmsdbc.protocol.model import AddressField, Definition, Kind, Message, Remark, Signal
from bmsdbc.protocol.repair import repair
from bmsdbc.protocol.vocabulary import SEVERITY_BY_PREFIX


def read_text(path: Path) -> str:
    """The text of a DBC or KCD, in whichever encoding an editor left it."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ProtocolError(f"{path}: {error.strerror}") from None
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def is_kcd(text: str) -> bool:
    return text.lstrip().startswith("<")


def parse(text: str, name: str) -> Definition:
    """Raises ValueError with the cause."""
    database = cantools_can.Database(strict=False)
    try:
        (database.add_kcd_string if is_kcd(text) else database.add_dbc_string)(text)
    except KeyError as error:
        raise ValueError(f"{error} is used but not defined") from None
    except Exception as error:  # cantools lets the errors of its parsers through, whatever their type
        raise ValueError(ascii(str(error))[1:-1][:300] or type(error).__name__) from None
    remarks = repair(database)
    if is_kcd(text) and "<LabelGroup" in text:
        remarks.append(Remark("", "", "the labels in a LabelGroup are not read", "give each value a Label"))
    return _definition(database, name, tuple(remarks))


def load_file(path: Path) -> Definition:
    try:
        definition = parse(read_text(path), path.stem)
    except (ValueError, cantools.Error) as error:
        raise ProtocolError(f"{path}: not a usable DBC or KCD: {error}") from None
    if not definition.messages:
        raise ProtocolError(f"{path}: it defines no message")
    return definition


def _definition(database: cantools_can.Database, name: str, remarks: tuple[Remark, ...]) -> Definition:
    defaults = file_defaults(database.dbc)
    attributes = Attributes("the file", database.dbc, defaults)
    if (version := attributes.number("BmsdbcFormat")) > FORMAT_VERSION:
        raise ValueError(f"BmsdbcFormat is {version}, but this bmsdbc reads up to {FORMAT_VERSION}; update bmsdbc")
    bus = database.buses[0] if database.buses else None
    return Definition(
        name=name,
        comment=(bus and bus.comment) or "",
        bitrate=attributes.number("Baudrate") or (bus and bus.baudrate) or 0,
        tie_rank=attributes.number("TieRank"),
        overload_percent=attributes.number("OverloadPercent"),
        overload_time=attributes.seconds("OverloadTime"),
        messages={source.name: _message(source, defaults) for source in database.messages},
        source=database,
        remarks=remarks,
    )


def _message(source: cantools_can.Message, defaults: dict[str, object]) -> Message:
    attributes = Attributes(source.name, source.dbc, defaults)
    basis, all_ones = attributes.text("MessageBasis"), bool(attributes.number("AllOnesUnsupported"))
    groups: dict[str, list[tuple[cantools_can.Signal, Attributes]]] = {}
    for part in source.signals:
        own = Attributes(f"{source.name}.{part.name}", part.dbc, defaults)
        groups.setdefault(own.text("TextField") or part.name, []).append((part, own))
    signals = {name: _signal(name, group, basis, all_ones) for name, group in groups.items()}
    if alternative := attributes.text("TextAlternative"):
        signals[alternative] = Signal(alternative, "text", (), "The payload, where it is text.", "observed")
    examples = tuple(map(bytes.fromhex, attributes.items("Example")))
    from_battery = "inverter" not in (sender.lower() for sender in source.senders)
    message = Message(
        name=source.name,
        id=source.frame_id,
        extended=source.is_extended_frame,
        length=source.length,
        signals=signals,
        source=source,
        comment=source.comment or "",
        basis=basis,
        from_battery=from_battery,
        family=attributes.text("Family") or ("link" if from_battery else "inverter"),
        role=attributes.text("Role"),
        required=bool(attributes.number("Required")),
        cycle_time=(source.cycle_time or 0) / 1000,
        timeout=attributes.seconds("Timeout"),
        poll_interval=attributes.seconds("PollInterval"),
        poll_every=attributes.number("PollEvery"),
        command_pages=frozenset(int(page, 0) for page in attributes.items("CommandPages")),
        reply_to=attributes.text("ReplyTo"),
        reply_when=attributes.text("ReplyWhen"),
        address_fields=_address_fields(source.name, attributes),
        all_ones_unsupported=all_ones,
        pad_from=attributes.number("PadFrom"),
        text_alternative=alternative,
        examples=examples if source.length else (b"",),
    )
    if message.key_at({f.name: f.last for f in message.address_fields})[0] > MAX_EXTENDED_ID:
        raise ValueError(f"{source.name}: the last address takes the ID beyond 29 bits; lower AddressLast")
    return message


def _address_fields(owner: str, attributes: Attributes) -> tuple[AddressField, ...]:
    fields = []
    for kind in ("Address", "Subaddress"):
        if name := attributes.text(f"{kind}Field"):
            step, first, last = (attributes.number(kind + part) for part in ("Step", "First", "Last"))
            if step < 1 or last <= first:
                raise ValueError(f"{owner}: {kind}Field needs {kind}Step from 1, and {kind}Last above {kind}First")
            low, high = attributes.number(f"{kind}UsualFirst"), attributes.number(f"{kind}UsualLast")
            high = high if first <= high <= last and high else last
            fields.append(AddressField(name, step, first, last, low if first <= low <= high else first, high))
    return tuple(fields)


def _signal(name: str, group: list[tuple[cantools_can.Signal, Attributes]], basis: str, all_ones: bool) -> Signal:
    part, attributes = group[0]
    parts = tuple(p for p, _ in group)
    constants = {p.name: _raw(p, text) for p, own in group if (text := own.text("Constant"))}
    basis = next((text for _, own in group if (text := own.text("SignalBasis"))), basis)
    uncertainty = attributes.text("Uncertain").replace("_", " ")
    if len(group) > 1 or attributes.text("TextField"):
        if any(p.length != 8 or p.is_signed or not own.text("TextField") for p, own in group):
            raise ValueError(f"{name}: a text is made of unsigned 8-bit signals, and no other signal has its name")
        return Signal(name, "text", parts, part.comment or "", basis, constants=constants, uncertainty=uncertainty)

    labels = {int(raw): str(label) for raw, label in (part.choices or {}).items()}
    digits = tuple(int(count) for count in attributes.items("VersionDigits"))
    plain = part.scale == 1 and part.offset == 0 and not part.is_float
    kind: Kind = "number"
    if plain and part.length == 1:
        kind = "flag"
    elif plain and digits:
        kind = "version"
    elif plain and labels and not part.unit:
        kind = "enumeration"
    null_codes = tuple(_raw(part, text) for text in attributes.items("NotSupported"))
    if not null_codes and all_ones and not part.is_signed and part.length >= 8:
        null_codes = (raw_limits(part)[1],)
    is_switch = kind in ("flag", "enumeration")
    return Signal(
        name,
        kind,
        parts,
        part.comment or "",
        basis,
        unit=part.unit or "",
        factor=Decimal(str(part.scale)),
        offset=Decimal(str(part.offset)),
        minimum=part.minimum,
        maximum=part.maximum,
        labels=labels,
        constants=constants,
        null_codes=null_codes,
        zero_unfilled=bool(attributes.number("ZeroUnfilled")),
        uncertainty=uncertainty,
        payload_address=attributes.text("PayloadAddress"),
        positive_current=attributes.text("PositiveCurrent"),
        either_sign=bool(attributes.number("EitherSign")),
        version_digits=digits,
        severity=attributes.text("Severity") or SEVERITY_BY_PREFIX.get(name.split("_")[0], "") if is_switch else "",
    )


def _raw(part: cantools_can.Signal, text: str) -> int:
    """A bit pattern as the integer that cantools reads from it."""
    bits = int(text, 0)
    if bits >> part.length:
        raise ValueError(f"{part.name}: {text} does not fit its {part.length} bits")
    return bits - (1 << part.length) if bits > raw_limits(part)[1] else bits
