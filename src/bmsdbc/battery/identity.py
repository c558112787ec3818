"""What a battery says that it is."""

import re

from bmsdbc.battery.snapshot import Snapshot
from bmsdbc.battery.trust import Checked

MOST_PARTS = 8


def identity(snapshot: Snapshot, uncertain_too: bool = False) -> dict[str, str]:
    """Names, serial number, versions and size, however old. Texts and versions that come in parts are joined."""
    sent = filter(None, map(snapshot.checked, snapshot.signals))
    known = {one.signal.name: one for one in sent if one.shown is not None and (uncertain_too or not one.reason)}
    found = {name: _joined(known, name) for name in ("manufacturer", "battery_name", "serial_number")}
    values = {name: one.value for name, one in known.items()}
    for name, tens in list(values.items()):  # a number in binary-coded decimal comes as its two digits
        stem = name.removesuffix("_tens")
        if isinstance(tens, int) and isinstance(ones := values.get(f"{stem}_ones"), int) and max(tens, ones) < 10:
            values[stem] = 10 * tens + ones
    for name, value in values.items():
        if match := re.fullmatch(r"(\w+_version)(_major)?", name):
            minor = values.get(f"{match[1]}_minor")
            found[match[1]] = f"{value}.{minor}" if match[2] and minor is not None else str(value)
    for name in "installed_capacity", "full_capacity", "module_count", "cell_count":
        found[name] = known[name].text if values.get(name) else ""
    return {name: text for name, text in found.items() if text}


def _joined(known: dict[str, Checked], name: str) -> str:
    text = ""
    for index, part in enumerate([name, *(f"{name}_part_{n}" for n in range(2, MOST_PARTS + 1))]):
        if part in known and isinstance(value := known[part].value, str) and value:
            # A blank at the end of a part was taken for padding.
            text += value.ljust(len(known[part].signal.parts)) if text or not index else f"...{value}"
    return " ".join(text.split())
