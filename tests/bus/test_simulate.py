import itertools
import tomllib
from collections import Counter
from pathlib import Path

import pytest

import bmsdbc
from bmsdbc.bus import player
from bmsdbc.bus.script import Script
from bmsdbc.bus.state import read_state
from bmsdbc.protocol.catalog import bundled
from tests.support import ROOT

EXAMPLE = (ROOT / "docs/examples/battery.toml").read_text()
STEADY = EXAMPLE.split("[[step]]")[0]
GIVEN = tomllib.loads(STEADY)["values"]
every_protocol = pytest.mark.parametrize("name", bmsdbc.protocol_names())


@pytest.fixture
def simulate(cli, write):
    def simulate(name, state=STEADY, *words):
        result = cli("simulate", "-p", name, write(state, "state.toml"), "-o", "out.log", "--duration", 15, *words)
        assert result.status == 0, result.err
        return list(bmsdbc.decode_log("out.log", name))

    return simulate


def values(frames, signal):
    return [frame.signals[signal] for frame in frames if signal in frame.signals]


@every_protocol
def test_one_file_decodes_to_its_values_and_passes_check(simulate, name):
    definition, seen = bundled(name), set()
    for frame in simulate(name):
        message = definition.messages[frame.message]
        assert message.role in ("status", "query")
        for signal in frame.signals.keys() & GIVEN.keys() - {"manufacturer"}:
            sign, step = message.signals[signal].charging_sign or 1, float(abs(message.signals[signal].factor))
            assert frame.signals[signal] == pytest.approx(GIVEN[signal] * sign, abs=step / 2), signal
            seen.add(signal)
    assert seen >= {"pack_voltage", "pack_current", "state_of_charge"}
    assert bmsdbc.check_log("out.log", name).healthy
    assert bmsdbc.check_log("out.log").healthy


@every_protocol
def test_an_alarm_comes_and_goes_on_time(simulate, name):
    steps = "[[step]]\nat = 60\nalarm_overtemp = false\n[[step]]\nat = 30\nalarm_overtemp = true\n"
    simulate(name, STEADY + steps, "--duration", 65)
    alarms = [f for f in bmsdbc.check_log("out.log", name).findings if f.level != "info"]
    if name in ("byd_hv", "foxess_hv", "samsung_lv", "sofar_hv", "solax_hv", "sungrow_sbr"):  # no bit for it is known
        assert alarms == []
    else:
        alarm = next(alarm for alarm in alarms if "module" not in alarm.text[:30])
        assert (alarm.signal.endswith("_overtemp"), "ambient" in alarm.signal) == (True, False)
        assert (alarm.start, alarm.end) == (pytest.approx(30.5, abs=0.5), pytest.approx(60.5, abs=0.5))


@every_protocol
def test_a_stop_reaches_the_inverter(simulate, name):
    frames = simulate(name, STEADY.replace("\ncharge_enable = true", "\ncharge_enable = false"))
    said = [set(values(frames, signal)) for signal in ("charge_enable", "charge_forbidden", "charge_current_limit")]
    opened = name == "daly" and set(values(frames, "charge_mosfet_on")) == {False}
    assert said[0] == {False} or said[1] in ({"active"}, {True}) or said[2] == {0} or opened or name == "jk_v1"


@every_protocol
def test_the_inverter_sends_only_keepalives_and_queries(cli, name):
    result = cli("simulate", "-p", name, "--role", "inverter", "-o", "-", "--duration", 300)
    if name in ("discover", "jk_v1", "jk_v2", "pytes", "rv_c", "samsung_lv", "sma_hv", "sofar_hv"):
        assert "no periodic frame" in result.err
    else:
        frames = [line.split()[-1] for line in result.out.splitlines()]
        records = cli("decode", "-p", name, *set(frames), "--format", "jsonl").records
        assert len(frames) >= 5
        assert not [frame for frame in frames if frame.startswith(("00001871#02", "00001871#03"))]
        assert {bundled(name).messages[record["message"]].role for record in records} <= {"keepalive", "query"}


def test_addresses_with_values_of_their_own(simulate):
    state = STEADY + "[[step]]\nat = 0\naddress = { string = 2 }\nstate_of_charge = 11\n"
    frames = [f for f in simulate("pylon_lv_v1_3", state, "--address", "string=1-2") if f.message == "StateOfCharge"]
    assert {(frame.id, frame.signals["state_of_charge"]) for frame in frames} == {(0x1355, 80), (0x2355, 11)}


def test_a_long_text_goes_on_in_the_next_frame(simulate):
    frames = simulate("pylon_hv", STEADY.replace("PYLON", "PYLONTECH"))
    assert {(f.id, *f.signals.values()) for f in frames if f.id in (0x7330, 0x7340)} == {
        (0x7330, "PYLONTEC"),
        (0x7340, "H"),
    }


def test_a_forced_charge_in_wecos_terms(simulate):
    assert set(values(simulate("weco_hesu", STEADY + "force_charge_request = true\n"), "remote_command")) == {
        "force_charge"
    }


def test_frames_do_not_drift_however_slow_the_adapter(write, monkeypatch):
    class Slow:
        """Each call takes longer than asked, on a clock of its own."""

        now, sent = 0.0, []

        def receive(self, timeout):
            self.now += timeout + 0.003

        def send(self, frame):
            self.sent += [self.now] * (frame.arbitration_id == 0x351)
            self.now += 0.01

    adapter, definition = Slow(), bundled("pylon_lv_v1_3")
    monkeypatch.setattr(player.time, "monotonic", lambda: adapter.now)
    script = Script(definition, read_state(Path(write(STEADY)), GIVEN), True, {})
    player.play(script, adapter, 1000, Counter(), lambda: False)
    assert len(adapter.sent) == 1000
    assert all(0 <= time - second < 0.01 for time, second in zip(adapter.sent, itertools.count(), strict=False))


@pytest.mark.parametrize(
    ("state", "complaint"),
    [
        (STEADY.replace("charge_current_limit = 50\n", ""), "needs a value for charge_current_limit"),
        (STEADY.replace("charge_current_limit = 50", 'charge_current_limit = "null"'), "charge_current_limit"),
        (STEADY.replace("discharge_enable = true\n", ""), "needs a value for discharge_enable"),
        (STEADY.replace("pack_voltage = 50.1\n", ""), "needs a value for pack_voltage"),
        (STEADY.replace("53.2", "532"), "charge_voltage_limit is 532; it must be 0 to 100 V"),
        (STEADY.replace("53.2", '"53.2"'), "charge_voltage_limit is '53.2'"),
        (STEADY.replace("53.2", "nan"), "charge_voltage_limit is nan"),
        (STEADY.replace("53.2", "53,2"), "line 5"),
        (STEADY.replace("= true", '= "no"'), "true or false"),
        (STEADY + "[[step]]\nat = 900\ncharge_voltage_limit = 600\n", "at 900 s: charge_voltage_limit is 600"),
        (STEADY + "[[step]]\nalarm_overtemp = true\n", "at = 30"),
        (STEADY + "[step]\nat = 1\n", "double brackets"),
        (STEADY + "state_of_charg = 1\n", "the nearest are state_of_charge"),
        (STEADY.replace("[values]", ""), "out of place"),
        (STEADY.replace("format = 1", "format = 2"), "reads format 1"),
    ],
    ids=range(15),
)
def test_a_faulty_file_is_refused_before_the_bus_is_opened(cli, write, state, complaint):
    result = cli("simulate", "-p", "pylon_lv_v2_0", write(state, "state.toml"), "-i", "slcan", "-c", "no-such-port")
    assert (result.status, result.err.startswith("bmsdbc: state.toml"), complaint in result.err) == (2, True, True)


def test_no_bus_is_taken_from_the_environment(cli, write, monkeypatch):
    monkeypatch.setenv("CAN_INTERFACE", "virtual")
    monkeypatch.setenv("CAN_CHANNEL", "x")
    assert "either a bus with -c, or a log" in cli("simulate", "-p", "victron", write(STEADY)).err


@pytest.mark.parametrize(
    ("name", "signal", "states"),
    [("victron", "charge_current_limit", [50, 0, 50, 0]), ("pylon_hv", "charge_forbidden", ["inactive", "active"] * 2)],
)
def test_the_latest_step_wins_under_either_name(simulate, name, signal, states):
    steps = ["charge_forbidden = true", "charge_forbidden = false", "charge_enable = false"]
    state = STEADY + "".join(f"[[step]]\nat = {3 * n}\n{step}\n" for n, step in enumerate(steps, 1))
    assert [value for value, _ in itertools.groupby(values(simulate(name, state), signal))] == states


def test_values_that_make_no_sense_are_sent_with_a_warning(cli, write):
    state = write(STEADY.replace("limit = 50", "limit = -50").replace("53.2", "40"))
    said = cli("simulate", "-p", "victron", state, "-o", "out.log").said
    assert "charge_current_limit is negative" in said
    assert "discharge_voltage_limit 45 V is above charge_voltage_limit 40 V" in said


def test_the_extremes_and_their_positions_follow_from_single_cells(simulate):
    state = "".join(line for line in STEADY.splitlines(keepends=True) if not line.startswith("cell_"))
    state += "cell_voltage_1 = 3.3\ncell_voltage_2 = 3.41\ncell_voltage_3 = 3.28\ncell_voltage_4 = 3.3\n"
    state += "cell_temperature_1 = 21\ncell_temperature_2 = 0\n[[step]]\nat = 8\ncell_voltage_4 = 3.5\n"
    frames = simulate("jk_v2", state)
    names = [
        f"cell_{name}{part}" for name in ("voltage_max", "voltage_min", "temperature_min") for part in ("", "_position")
    ]
    assert [values(frames, name)[0] for name in names] == [3.41, 2, 3.28, 3, 0, 2]
    assert [values(frames, name)[-1] for name in names[:2]] == [3.5, 4]
    assert values(simulate("victron", state), "cell_voltage_min")[0] == 3.28


def test_an_alarm_that_has_only_codes_can_be_set(simulate):
    assert values(simulate("samsung_lv", STEADY + "protection_general = true\n"), "protection_general")[0] == 1
