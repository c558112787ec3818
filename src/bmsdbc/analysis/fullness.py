"""Whether a battery is full or empty, which makes much normal that would otherwise be a fault."""

FULL, EMPTY = 85, 20
"""Percent. Batteries stop at these or beyond, and many stay stopped until they are some percent away again."""
NEARLY_FULL = 80
"""Percent. From here on a pack may really be full, with a state of charge that has drifted."""
_UPPER_HALF = 60
_LFP_TOP = (3.45, 3.72)
"""Volts. An NMC cell has as much, but only in the lower half of its charge."""
_NMC_TOP = 4.1
CELL_EMPTY = 3.0
"""Volts, at which neither kind has much left."""
FAR_APART = 0.1
"""Volts between the highest cell and the lowest, from which one cell alone is full or empty."""
_AT_THE_LIMIT, _FAR_BELOW = 0.01, 0.08
"""Shares of the voltage limit. A pack that is far below it has NMC cells, which only look full."""


def is_at_the_top(percent: float | None, lowest: float | None) -> bool:
    """Where even the lowest cell is near to full, so is the pack, whatever its count says."""
    return has_full_cell(percent, (lowest or 0) + 0.05)


def has_high_cell(percent: float | None, highest: float | None, lowest: float | None) -> bool:
    """Whether one cell is at the top while the pack is not."""
    is_apart = bool(highest and lowest and highest >= _LFP_TOP[0] and highest - lowest > FAR_APART)
    return is_apart and percent is not None and percent < FULL and not is_at_the_top(percent, lowest)


def has_low_cell(percent: float | None, highest: float | None, lowest: float | None) -> bool:
    is_apart = bool(highest and lowest and lowest <= CELL_EMPTY and highest - lowest > FAR_APART)
    return is_apart and percent is not None and percent > EMPTY


def has_full_cell(percent: float | None, highest: float | None) -> bool:
    if not highest or (percent is not None and percent < _UPPER_HALF):
        return False
    return _LFP_TOP[0] <= highest <= _LFP_TOP[1] or highest >= _NMC_TOP


def is_full(percent: float | None, highest: float | None, volts: float | None, limit: float | None) -> bool:
    if has_full_cell(percent, highest) and not (volts and limit and volts < limit * (1 - _FAR_BELOW)):
        return True
    at_limit = bool(volts and limit and volts >= limit * (1 - _AT_THE_LIMIT))
    return percent is not None and percent >= (NEARLY_FULL if at_limit else FULL)


def is_empty(percent: float | None, lowest: float | None, volts: float | None, limit: float | None) -> bool:
    at_limit = bool(volts and limit and volts <= limit * (1 + _AT_THE_LIMIT))
    return at_limit or bool(lowest and lowest <= CELL_EMPTY) or (percent is not None and percent <= EMPTY)
