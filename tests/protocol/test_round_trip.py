"""Properties that hold for every message of every protocol."""

import json
import random
from decimal import Decimal

import pytest

import bmsdbc
from bmsdbc.protocol.bits import raw_limits
from bmsdbc.protocol.catalog import all_bundled
from bmsdbc.protocol.pages import pages, signals_on

DEFINITIONS = [pytest.param(definition, id=definition.name) for definition in all_bundled()]


def any_value(signal, rng):
    if signal.kind == "flag":
        return rng.random() < 0.5
    if signal.kind == "text":
        return "".join(rng.choices("ABC xyz-019", k=rng.randint(0, len(signal.parts)))).rstrip()
    if signal.kind == "version":
        return f"{rng.randint(0, 5)}.{rng.randint(0, 9)}.{rng.randint(0, 999)}"
    if signal.kind == "enumeration":
        return rng.choice([label for raw, label in signal.labels.items() if raw not in signal.null_codes])
    low, high = sorted((Decimal(str(end)) - signal.offset) / signal.factor for end in (signal.minimum, signal.maximum))
    low, high = max(int(low), raw_limits(signal.parts[0])[0]), min(int(high), raw_limits(signal.parts[0])[1])
    raw = rng.choice([low, high, rng.randint(low, high), rng.randint(low, high)])
    if raw in signal.null_codes:
        return None
    return signal.labels.get(raw, float(raw * signal.factor + signal.offset))


@pytest.mark.parametrize("definition", DEFINITIONS)
def test_decode_undoes_encode_at_every_address(definition):
    protocol, rng = bmsdbc.load(definition.name), random.Random(1)
    for message in definition.messages.values():
        addresses = list(message.addresses())
        for address in addresses * (1 + 30 // len(addresses)):
            page = rng.choice(pages(message))
            values = {s.name: any_value(s, rng) for s in signals_on(message, page)}
            values |= {name: message.signals[name].labels.get(raw, raw) for name, raw in page.items()}
            decoded = protocol.decode(protocol.encode(message.name, values, address=address))
            assert (decoded.message, decoded.address, decoded.signals) == (message.name, address, values)


@pytest.mark.parametrize("definition", DEFINITIONS)
def test_encode_undoes_decode(definition):
    protocol = bmsdbc.load(definition.name)
    for message in definition.messages.values():
        payloads = [*message.examples] + [b"\xff" * message.length] * message.all_ones_unsupported
        for data in payloads:
            values = protocol.decode(message.id, data, extended=message.extended).signals
            again = protocol.encode(message.name, values)
            assert protocol.decode(again).signals == values
            if not any(message.signals[name].kind == "text" for name in values):  # padding may differ
                mask = sum(message.signals[name].mask for name in values if message.signals[name].null_codes[1:] == ())
                assert int.from_bytes(again.data, "little") & mask == int.from_bytes(data, "little") & mask


@pytest.mark.parametrize("definition", DEFINITIONS)
def test_any_payload_decodes_to_clean_json_and_a_short_one_invents_nothing(definition):
    protocol, rng = bmsdbc.load(definition.name), random.Random(2)
    for message in definition.messages.values():
        for length in [*range(10), 12, 64]:
            for data in (bytes(length), b"\xff" * length, *(rng.randbytes(length) for _ in range(5))):
                signals = protocol.decode(message.id, data, extended=message.extended).signals
                json.dumps(signals, allow_nan=False)
                for name, value in signals.items():
                    signal = message.signals[name]
                    if signal.kind == "text":
                        assert value is None or (value.isascii() and value.isprintable())
                    else:
                        assert signal.mask < 1 << 8 * length or 0 < message.pad_from <= length
                    if isinstance(value, float):
                        assert str(value) != "-0.0"
                        assert value == round(value, signal.decimals)


@pytest.mark.parametrize("definition", DEFINITIONS)
def test_no_two_messages_share_an_id_at_any_address(definition):
    keys = [m.key_at(address) for m in definition.messages.values() for address in m.addresses()]
    assert len(keys) == len(set(keys))
