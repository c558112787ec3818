"""What a log may give twice, and how far the two may be apart.

A side is a function of some values. `inverter.` before a name takes it from the inverter; `modules.` gives a tuple of
those of the modules, and `second.` or `third.` that of a further frame of the battery with the same signal.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from bmsdbc.battery.trust import INWARDS
from bmsdbc.protocol.vocabulary import VOCABULARY
from bmsdbc.wording import in_words

CELL_VOLTS = 0.05
"""Cells are not read at one moment, and a step of the current moves them all."""
HIGH_VOLTAGE = 100
"""Above it, a battery has one inverter and nothing else on its terminals."""
_WORKING = (None, "operating", "charging", "discharging")


class Side(NamedTuple):
    words: str
    names: tuple[str, ...]
    """The first is the measurement. Without it, the function is not called."""
    function: Callable[..., float | None] = lambda value, *_: value


class Pair(NamedTuple):
    one: Side
    other: Side
    unit: str
    slack: float
    share: float
    """They may differ by the slack, or by this share of the larger, whichever is more; and by the signals' steps."""
    advice: str
    only: int = 0
    """1 if it counts only where `one` is higher, and -1 where it is lower."""
    seconds: float = 15
    level: str = "warning"

    def difference(self, steps: float, one: float | None, other: float | None) -> int:
        """1 if `one` is too high for the other, -1 if it is too low, or else 0."""
        if one is None or other is None:
            return 0
        if abs(one - other) <= max(self.slack, self.share * max(abs(one), abs(other))) + steps:
            return 0
        sign = 1 if one > other else -1
        return sign if self.only in (0, sign) else 0


def _own(name: str, words: str = "") -> Side:
    return Side(words or in_words(name), (name,))


def _filled(name: str, words: str = "") -> Side:
    """A 0 is taken for a field that the sender does not fill."""
    return Side(words or in_words(name), (name,), lambda value: value or None)


def _single(pick: Callable[..., float], words: str, all_heard: bool = False) -> Side:
    def value(cells: tuple[tuple[int, float], ...], count: int | None) -> float | None:
        return round(pick(volts for _, volts in cells), 3) if cells and (len(cells) == count or not all_heard) else None

    return Side(words, ("cells", "cell_count"), value)


def _of_modules(pick: Callable[..., float], name: str, words: str, all_heard: bool = False) -> Side:
    def value(values: tuple[float, ...], count: int | None) -> float | None:
        known = values if all_heard else list(filter(None, values))
        return round(pick(known), 3) if known and (len(values) == count or not all_heard) else None

    return Side(words, (f"modules.{name}", "module_count"), value)


def _furthest_in_parallel(modules: tuple[float, ...], pack: float | None) -> float | None:
    parallel = [volts for volts in modules if pack and 0.6 < volts / pack < 1.5]
    return max(parallel, key=lambda volts: abs(volts - (pack or 0)), default=None)


def _at_terminals(volts: float, is_idle: bool | None, state: Any, *stops: str | None) -> float | None:
    """A battery that is not working has its contactor open. An inverter that draws current at 0 V fills in nothing."""
    return None if state not in _WORKING or any(stops) or (not volts and not is_idle) else volts


def _share_of(remaining: float, full: float | None) -> float | None:
    return round(100 * remaining / full) if remaining and full else None


def _against(*states: str) -> Callable[[str, float | None], float | None]:
    """The size of a current that a state rules out. Each state comes with the sign that it rules out, or 0 for both."""
    signs = {"charging": -1, "discharging": 1}
    return lambda state, inwards: (
        abs(inwards or 0) if state in states and (inwards or 0) * signs.get(state, 0) >= 0 else 0
    )


_CELLS = "The BMS sends two readings of its cells, and one is wrong. Compare both with its own app or a voltmeter."
_MODULES = "The master does not pass on what its modules say. Check their link cables, addresses and firmware."
_CAPACITY = "The BMS's numbers do not add up. Check the capacity that is set in it, and charge it fully once."
_STATE = "One of the two is wrong, and an inverter may believe either. Check the current's sign in the BMS."
_SENSOR = "A sensor or its wire has failed, or one spot is hot. Look at the sensors in the BMS's own app."
_NONE = Side("", ("pack_current",), lambda _: 0)
_COPIED = {
    # The slack and the share.
    "pack_voltage": (0, 0.02),
    "pack_current": (2, 0.2),
    "state_of_charge": (3, 0),
    "charge_voltage_limit": (0, 0.01),
    "discharge_voltage_limit": (0, 0.01),
    "charge_current_limit": (2, 0.1),
    "discharge_current_limit": (2, 0.1),
    "cell_voltage_max": (CELL_VOLTS, 0),
    "cell_voltage_min": (CELL_VOLTS, 0),
}
_HIGHEST, _LOWEST = (
    _filled("cell_voltage_max", "the highest that it reports"),
    _filled("cell_voltage_min", "the lowest that it reports"),
)
_PACK, _CHARGE = _filled("pack_voltage"), _own("state_of_charge")
_SAID = ("battery_state", INWARDS)

# fmt: off
PAIRS = [
    Pair(_single(max, "the highest single cell"), _HIGHEST, "V", CELL_VOLTS, 0, _CELLS, only=1),
    Pair(_single(max, "the highest single cell", all_heard=True), _HIGHEST, "V", CELL_VOLTS, 0, _CELLS, only=-1),
    Pair(_single(min, "the lowest single cell"), _LOWEST, "V", CELL_VOLTS, 0, _CELLS, only=-1),
    Pair(_single(min, "the lowest single cell", all_heard=True), _LOWEST, "V", CELL_VOLTS, 0, _CELLS, only=1),
    Pair(_single(sum, "the sum of the cells"), _PACK, "V", 0, 0.03, _CELLS, only=1),
    Pair(_single(sum, "the sum of the cells", all_heard=True), _PACK, "V", 0, 0.03, _CELLS, only=-1),

    Pair(_of_modules(max, "highest_cell", "a module's highest cell"), _HIGHEST, "V", CELL_VOLTS, 0, _MODULES, only=1),
    Pair(_of_modules(min, "lowest_cell", "a module's lowest cell"), _LOWEST, "V", CELL_VOLTS, 0, _MODULES, only=-1),
    Pair(Side("a module's voltage", ("modules.pack_voltage", "pack_voltage"), _furthest_in_parallel), _PACK, "V",
         0, 0.04, "That module may have switched itself off. Check its breaker and its power cables.", seconds=60),
    Pair(_of_modules(min, "state_of_charge", "the emptiest module", all_heard=True), _CHARGE, "%", 10, 0, _MODULES, 1),
    Pair(_of_modules(max, "state_of_charge", "the fullest module", all_heard=True), _CHARGE, "%", 10, 0, _MODULES, -1),
    Pair(_of_modules(max, "state_of_charge", "the fullest module"), _of_modules(min, "state_of_charge", "the emptiest"),
         "%", 40, 0, "A module may have switched itself off. Check its breaker and its power cables.", seconds=60),
    Pair(_of_modules(lambda all_: abs(sum(all_)), "pack_current", "the sum of the modules' currents", all_heard=True),
         _own("amperes", "the pack's"), "A", 5, 0.3, _MODULES, seconds=60),

    *(Pair(Side(f"{in_words(name)} in a {place} frame", (f"{place}.{name}",)), _own(name, "that in the first"),
           VOCABULARY[name], slack, share, "An inverter may read either. Have the sender put the same into both.")
      for name, (slack, share) in _COPIED.items() for place in ("second", "third")),

    Pair(Side("the voltage at the inverter", ("inverter.inverter_battery_voltage", "is_idle", "battery_state",
                                              "charge_switch", "discharge_switch"), _at_terminals),
         _filled("pack_voltage", "the battery's own"), "V", 0, 0.04,
         "Check the fuse, the breaker and the power cables between them.", seconds=30),
    Pair(Side("the current at the inverter", ("inverter.inverter_battery_current", "pack_voltage"),
              lambda amperes, volts: abs(amperes) if (volts or 0) > HIGH_VOLTAGE and abs(amperes) > 2 else None),
         _own("amperes", "the battery's own"), "A", 5, 0.5, "Check the battery's shunt and its scale.", seconds=120),
    Pair(Side("the current at the inverter", ("inverter.inverter_battery_current", "pack_voltage"),
              lambda amperes, volts: abs(amperes) if (volts or 0) <= HIGH_VOLTAGE and abs(amperes) > 2 else None),
         _own("amperes", "the battery's own"), "A", 5, 0.5, seconds=120, level="info",
         advice="Unless the battery has other chargers, inverters or loads, check its shunt and its scale."),
    Pair(Side("the charge that the inverter has", ("inverter.inverter_state_of_charge",),
              lambda percent: percent if percent <= 100 else None),
         _own("state_of_charge", "the battery's own"), "%", 10, 0,
         "The inverter does not take the charge from the battery. Check its battery type.", seconds=120),

    Pair(_own("cell_temperature_min"), _own("pack_temperature"), "degC", 30, 0, _SENSOR, only=-1),
    Pair(_own("cell_temperature_max"), _own("pack_temperature"), "degC", 30, 0, _SENSOR, only=1),

    Pair(Side("the remaining share of the capacity", ("remaining_capacity", "full_capacity"), _share_of), _CHARGE, "%",
         15, 0, _CAPACITY),
    Pair(Side("the remaining share of the energy", ("remaining_energy", "full_energy"), _share_of), _CHARGE, "%",
         15, 0, _CAPACITY),
    Pair(_own("remaining_capacity"), _filled("installed_capacity"), "Ah", 0, 0.2, _CAPACITY, only=1),

    Pair(Side('the battery said "charging", but discharged with', _SAID, _against("charging")), _NONE, "A", 5, 0,
         _STATE, seconds=60),
    Pair(Side('the battery said "discharging", but charged with', _SAID, _against("discharging")), _NONE, "A", 5, 0,
         _STATE, seconds=60),
    Pair(Side("the battery said that it was at rest, but carried", _SAID, _against("standby", "sleep")), _NONE, "A",
         5, 0, "Some senders never change this state.", seconds=60, level="info"),
    Pair(Side("the battery said that its contactor was open, but carried", ("contactor_closed", "amperes"),
              lambda is_closed, amperes: 0 if is_closed else amperes), _NONE, "A", 2, 0,
         "The contactor is welded, or the sender does not report it. Switch off, and measure before any work."),
    Pair(Side("the battery said that its discharge switch was off, but gave", ("discharge_mosfet_on", INWARDS),
              lambda is_on, inwards: 0 if is_on else max(-(inwards or 0), 0)), _NONE, "A", 5, 0,
         "A MOSFET is shorted, so that the cells are unprotected; or the sender does not report it.", seconds=60),
]
# fmt: on
