"""The names and labels that mean the same in every protocol. dbc/README.md describes them."""

import re

Value = bool | int | float | str | None

_NAMES = {
    "V": "pack_voltage charge_voltage_limit discharge_voltage_limit cell_voltage_min cell_voltage_max "
    "module_voltage_min module_voltage_max nominal_voltage",
    "A": "pack_current charge_current_limit discharge_current_limit",
    "degC": "pack_temperature cell_temperature_min cell_temperature_max module_temperature_min "
    "module_temperature_max bms_temperature mosfet_temperature",
    "%": "state_of_charge state_of_charge_precise state_of_health",
    "Ah": "installed_capacity full_capacity remaining_capacity",
    "count": "cycle_count module_count cell_count",
    "flag": "charge_enable discharge_enable charge_forbidden discharge_forbidden force_charge_request "
    "force_charge_request_2 full_charge_request",
    "text": "manufacturer serial_number battery_name",
}
VOCABULARY = {name: unit for unit, names in _NAMES.items() for name in names.split()}
"""Each name's unit, or `count`, `flag` or `text` for those that have none."""

SWITCHES = ("contactor_closed", "charge_mosfet_on", "discharge_mosfet_on", "charge_output_on", "discharge_output_on")
"""Flags that say what the battery has done. Unlike those above, they are no orders to the inverter."""

CELL = re.compile(r"cell_(?P<quantity>voltage|temperature)_(?P<number>[1-9]\d*)")
"""A single cell's voltage, or a single sensor's temperature, counted from 1."""

SEVERITY_BY_PREFIX = {"protection": "error", "fault": "error", "alarm": "warning", "warning": "warning"}
OFF_LABELS = ("cleared", "none", "inactive")
SILENT_LABELS = ("unreported", "reserved")
_PLAIN = {"yes on true active set": True, "no off false inactive none cleared clear": False}
_IS_WELL = {
    "ok okay normal good healthy allowed permitted": True,
    "tripped fault faulty failed failure error alarm warning abnormal forbidden blocked prohibited stop": False,
}


def unit_of(name: str) -> str | None:
    """As `VOCABULARY` has it, single cells included."""
    cell = CELL.fullmatch(name)
    return VOCABULARY.get(f"cell_{cell['quantity']}_min" if cell else name)


def label_says(name: str, label: str) -> bool | None:
    """Whether a label says that the signal of this name is on; None if we do not know the word."""
    words = _PLAIN
    if name.endswith("_enable"):
        words = words | _IS_WELL | {"enabled": True, "disabled": False}
    elif name.endswith("_forbidden") or name.split("_")[0] in SEVERITY_BY_PREFIX:
        words = words | {listing: not is_well for listing, is_well in _IS_WELL.items()}
    word, negations = re.subn(r"^not?[ _]", "", label.strip().lower())
    return next((says != bool(negations) for listing, says in words.items() if word in listing.split()), None)


def number(value: Value) -> float | None:
    """The value if it is a reading, and not a label, a flag or "not supported"."""
    return value if isinstance(value, int | float) and not isinstance(value, bool) else None
