"""Whole days in a closed loop: nothing is raised while all is well, and each fault is named."""

import pytest

from tests.analysis.closed_loop import Site, deye, growatt, log_of, pylontech, pylontech_hv, victron

HIGH_VOLTAGE = {"cells": 120, "capacity": 40}
HEALTHY = {
    "spring": (Site(), pylontech, "battery"),
    "frost": (Site(degrees=(-4, 7), sun=0.12, percent=25), victron, "cold"),
    "a heat wave": (Site(degrees=(34, 48), capacity=100, clouds=0), deye, "hot"),
    "a large bank on a dull day": (Site(capacity=1200, sun=0.07, percent=88, clouds=0.05), victron, ""),
    "a small one that runs empty": (Site(capacity=50, cells=15, sun=0.05, percent=22), growatt, ""),
    "12 V": (Site(capacity=100, cells=4, sun=0.4, percent=70), victron, "battery"),
    "400 V": (Site(**HIGH_VOLTAGE, sun=0.4), pylontech_hv, "battery"),
    "400 V in winter": (Site(**HIGH_VOLTAGE, degrees=(2, 9), sun=0.15), pylontech_hv, "cold"),
}
FAULTS = {
    "throttle": (Site(), pylontech, "held-back", "to 4 A"),
    "stop": (Site(**HIGH_VOLTAGE), pylontech_hv, "blocked", "forbade charging"),
    "low limit": (Site(), growatt, "voltage-limit", "51.2 V"),
    "low target": (Site(clouds=0, sun=0.4), deye, "held-back", "at 53.5 V"),
    "disobeys": (Site(capacity=100, percent=20), deye, "limit-exceeded", "limit of 4 A"),
    "fast count": (Site(percent=80, sun=0.1), victron, "charge-mismatch", "too fast"),
    "stuck count": (Site(percent=60, sun=0.1), growatt, "charge-mismatch", "too slowly"),
    "reversed": (Site(sun=0.15), pylontech, "current-sign", ""),
    "runner": (Site(sun=0.1), victron, "cell-imbalance", ""),
    "trip": (Site(), pylontech, "alarm", "too hot"),
    "second master": (Site(sun=0.1), pylontech, "two-senders", ""),
    "loose plug": (Site(), victron, "lost-frames", "went missing"),
    "dropouts": (Site(), pylontech, "lost-frames", "dropped out 9 times"),
}


@pytest.mark.parametrize("name", HEALTHY)
def test_a_healthy_day_raises_nothing(check, name):
    site, dialect, words = HEALTHY[name]
    result = check(log_of(site, dialect))
    assert [finding.text for finding in result.findings if finding.level != "info"] == []
    assert {"battery": "a charge", "cold": "it was cold", "hot": "it was hot", "": "At the end"}[words] in result.answer
    assert "The inverter sets" not in result.answer


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named(causes, fault):
    site, dialect, rule, words = FAULTS[fault]
    site.fault = fault
    found = causes(log_of(site, dialect))
    assert {finding.rule for finding in found} == {rule}, found
    assert words in found[0].headline
