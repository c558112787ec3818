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

CELL = re.compile(r"cell_(?P<quantity>voltage|temperature)_(?P<number>[1-9]\d*)")
"""A single cell's voltage, or a single sensor's temperature, counted from 1."""

SEVERITY_BY_PREFIX = {"protection": "error", "fault": "error", "alarm": "warning", "warning": "warning"}
OFF_LABELS = ("cleared", "none", "inactive")
SILENT_LABELS = ("unreported", "reserved")
STATE_LEVELS = {"emergency_shutdown": "error", "fault": "error", "warning": "warning"}
"""The labels by which a battery's state is an alarm."""


def unit_of(name: str) -> str | None:
    """As `VOCABULARY` has it, single cells included."""
    cell = CELL.fullmatch(name)
    return VOCABULARY.get(f"cell_{cell['quantity']}_min" if cell else name)


def is_on(value: Value) -> bool | None:
    """Whether a flag or condition is on; None if the value says nothing, as a code without a label does."""
    if value is None or value in SILENT_LABELS or number(value):
        return None
    return bool(value) and value not in OFF_LABELS


def number(value: Value) -> float | None:
    """The value if it is a reading, and not a label, a flag or "not supported"."""
    return value if isinstance(value, int | float) and not isinstance(value, bool) else None
