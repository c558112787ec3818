"""The way to C: `bmsdbc dbc`, then cantools' generator. What it makes is compiled and run."""

import random
import shutil
import subprocess
from pathlib import Path

import cantools
import pytest
from cantools.database.can.c_source import camel_to_snake_case, generate

import bmsdbc
from bmsdbc.protocol.catalog import bundled
from bmsdbc.protocol.pages import pages, signals_on
from tests.protocol.test_round_trip import any_value

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")

START = """
#include <stdio.h>
#include "b.h"
static uint8_t data[8];
static void show(unsigned long id, int extended, int length) {
    printf("%lX %d ", id, extended);
    for (int i = 0; i < length; i++) printf("%02x", data[i]);
    printf("\\n");
}
int main(void) {
"""


def statements(copy, values, frame):
    """A number goes through the generated scaling. A flag, a label or a character goes in as its code."""
    stem = f"b_{camel_to_snake_case(copy.name)}"
    yield f"{{ struct {stem}_t m = {{0}};"
    for name, raw in copy.decode(frame.data, decode_choices=False, scaling=False).items():
        field, value = camel_to_snake_case(name), values.get(name)
        yield f"m.{field} = {f'{stem}_{field}_encode({value})' if isinstance(value, float) else raw};"
    yield f"show({stem.upper()}_FRAME_ID, {stem.upper()}_IS_EXTENDED, {stem}_pack(data, &m, 8)); }}"


@pytest.mark.parametrize("name", bmsdbc.protocol_names())
def test_generated_c_sends_our_frames(cli, write, name):
    definition, protocol, rng = bundled(name), bmsdbc.load(name), random.Random(3)
    messages = definition.messages.values()
    first = {field.name: field.usual_first for message in messages for field in message.address_fields}
    assert cli("dbc", name, "-o", "b.dbc", *(f"--address={field}={at}" for field, at in first.items())).status == 0
    database = cantools.database.load_file("b.dbc")
    header, source, *_ = generate(database, "b", "b.h", "b.c", "fuzzer.c", use_round=True)
    copies = {(copy.frame_id, copy.is_extended_frame): copy for copy in database.messages}

    lines, expected = [START], []
    for message in messages:
        for page in pages(message):
            values = {signal.name: any_value(signal, rng) for signal in signals_on(message, page)}
            values |= {switch: message.signals[switch].labels.get(raw, raw) for switch, raw in page.items()}
            address = {field.name: first[field.name] for field in message.address_fields}
            frame = protocol.encode(message.name, values, address=address)
            lines += statements(copies[frame.arbitration_id, frame.is_extended_id], values, frame)
            expected.append(f"{frame.arbitration_id:X} {frame.is_extended_id:d} {frame.data.hex()}")
    write(header, "b.h")
    files = write(source, "b.c"), write("\n".join([*lines, "}"]), "main.c")
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", *files, "-lm", "-o", "frames"], check=True)
    assert subprocess.check_output([Path("frames").resolve()], text=True).splitlines() == expected
