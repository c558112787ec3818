"""On a bus, the diagnosis knows how the listening went."""

import threading

import can

from tests.analysis.packs import HIGH_VOLTAGE, pack
from tests.bus import devices
from tests.bus.conftest import plug_in  # noqa: F401
from tests.bus.listening import until
from tests.support import split


def test_all_is_not_well_after_the_adapter_was_lost(plug_in, cli):  # noqa: F811
    device = plug_in(devices.Pcan)
    for frame in pack():
        device.say(split(frame))
    thread = threading.Thread(target=lambda: (until(device.incoming.empty), device.unplug()))
    thread.start()
    record = cli("check", *device.words, "--format", "json").records[0]
    thread.join()
    assert record["answer"].endswith("is idle. The check is incomplete, as the adapter was lost.")
    assert record["notes"][0] == "Part of the time was not checked, as the adapter was lost."


def test_nor_after_refused_queries_and_our_own_are_no_inverter(plug_in, cli, monkeypatch):  # noqa: F811
    device = plug_in(devices.SocketCan)

    def poll(bus, protocols, done, _):
        until(lambda: bus.opened)
        bus.send(query)
        for frame in HIGH_VOLTAGE[1:]:
            device.say(split(frame))
        until(lambda: bus.heard == 2)
        device.refuse()
        bus.send(query)
        until(lambda: bus.adapter.refused)
        bus.stopping = True

    query = can.Message(arbitration_id=0x4200, data=bytes(8))
    monkeypatch.setattr("bmsdbc.cli.bus.poll", poll)
    said = " ".join(cli("check", "-p", "aux_hv", *device.words, "--poll").out.split())
    assert "The check is incomplete, as the adapter refused to send queries." in said
    assert ("No errors" in said, "no inverter is heard" in said) == (False, True)
