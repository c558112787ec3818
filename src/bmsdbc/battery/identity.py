"""What a battery says that it is."""

import re
from collections.abc import Mapping

from bmsdbc.battery.device import Device
from bmsdbc.protocol.vocabulary import Value

MOST_PARTS = 8


def identity(device: Device) -> dict[str, str]:
    """Names, serial number, versions and size. Texts and versions that come in parts are joined."""
    found = {name: _joined(device, name) for name in ("manufacturer", "battery_name", "serial_number")}
    values = _with_whole_numbers(device.values)
    for name, value in values.items():
        if value is not None and (match := re.fullmatch(r"(\w+_version)(_major)?", name)):
            minor = values.get(f"{match[1]}_minor")
            found[match[1]] = f"{value}.{minor}" if match[2] and minor is not None else str(value)
    for name in "installed_capacity", "full_capacity", "module_count", "cell_count":
        found[name] = device.text(name) if device.number(name) else ""
    return {name: text for name, text in found.items() if text}


def _with_whole_numbers(values: Mapping[str, Value]) -> dict[str, Value]:
    """A number in binary-coded decimal comes as its two digits."""
    whole = dict(values)
    for name, tens in values.items():
        stem = name.removesuffix("_tens")
        if isinstance(tens, int) and isinstance(ones := values.get(f"{stem}_ones"), int) and max(tens, ones) < 10:
            whole[stem] = 10 * tens + ones
    return whole


def _joined(device: Device, name: str) -> str:
    text = ""
    for index, part in enumerate([name, *(f"{name}_part_{n}" for n in range(2, MOST_PARTS + 1))]):
        value = device.values.get(part)
        if isinstance(value, str) and value:  # a blank at the end of a part was taken for padding
            text += value.ljust(len(device.signal(part).parts)) if text or not index else f"...{value}"
    return " ".join(text.split())
