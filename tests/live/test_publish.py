"""What `publish` says of a log. The broker is a list here; test_broker.py has a real one."""

import contextlib
import itertools
import json
from pathlib import Path
from types import SimpleNamespace

import pytest

import bmsdbc
from bmsdbc.live import broker
from tests.detection.captures import DEYE_AS_VICTRON, DEYE_MODULE, DEYE_OWN
from tests.support import JK, PYLON, ROOT, WECO, dbc, once, traffic

BATTERY = ROOT / "docs/examples/battery.toml"
MEASURED = {"pack_voltage": 49.86, "pack_current": -27.0, "power": -1346, "state_of_charge": 88}
# Sign and scale are open with these alone: 53.50 V, and 8.0 A one way or the other.
TIED = ["351#48026400FC08E001", "356#E614B0FFF0000000"]
# Made up: 53.1 V, a current of +50.0 A, and 62 %.
SOL_ARK = ["351#2E02E803E803B001", "355#3E00640000000000", "356#1302F401BE000000", "359#0000000001504E00"]


def pylon(*changed, without=()):
    gone = {*without, *(frame[:3] for frame in changed)}
    return [*(frame for frame in PYLON if frame[:3] not in gone), *changed]


class Listing:
    """In the place of a `Broker`. What is retained stays from one run to the next."""

    ready, connections, took_all = True, 1, True

    def __init__(self):
        self.messages, self.retained = [], {}

    @contextlib.contextmanager
    def connection(self, filters, hear, **_):
        self.messages = []
        for topic, payload in self.retained.items():
            if topic.count("/") > 2:
                hear(SimpleNamespace(topic=topic, payload=payload.encode(), retain=True))
        yield

    def attend(self):
        pass

    def publish(self, topic, payload, retain=False, confirm=False):
        self.messages.append((topic, payload))
        if retain:
            self.retained[topic] = payload

    def heard(self, device, kind):
        return [payload for topic, payload in self.messages if topic == f"bmsdbc/garage/{device}/{kind}"]

    def states(self, device="main"):
        return [json.loads(payload) for payload in self.heard(device, "state")]

    def state(self, device="main"):
        return self.states(device)[-1]

    def config(self, device="main"):
        return json.loads(self.retained[f"homeassistant/device/bmsdbc_garage/{device}/config"])

    @property
    def devices(self):
        return sorted({topic.split("/")[2] for topic, _ in self.messages if topic.endswith("/state")})


@pytest.fixture
def publish(cli, write, monkeypatch):
    listing = Listing()
    monkeypatch.setattr(broker, "Broker", lambda *_: listing)

    def publish(log, *words, status=0):
        listing.result = cli("publish", write(log), "--broker", "127.0.0.1", "--name", "garage", "--speed", 1e8, *words)
        assert listing.result.status == status, listing.result.err
        return listing

    return publish


def test_the_names_that_users_store(publish):
    sent = publish(traffic((0, 5, PYLON)))
    assert list(dict.fromkeys(topic for topic, _ in sent.messages)) == [
        "bmsdbc/garage/status",
        "homeassistant/device/bmsdbc_garage/main/config",
        "bmsdbc/garage/main/state",
        "bmsdbc/garage/main/status",
    ]
    assert sent.state() == {
        **MEASURED,
        "pack_temperature": 36.3,
        "state_of_health": 94,
        "charge_voltage_limit": 53.2,
        "discharge_voltage_limit": 45.0,
        "charge_current_limit": 480.0,
        "discharge_current_limit": 480.0,
        "module_count": 6,
        "charge_enable": True,
        "discharge_enable": True,
        "force_charge_request": False,
        "full_charge_request": False,
        "energy_in": 0,
        "energy_out": 0.001,  # 1346 W for 4 s
        "problem": False,
        "alarms": [],
        "withheld": {},
        "protocol": "pylon_lv_v1_3",
    }
    config = sent.config()
    entities = config.pop("components")
    assert config.pop("origin")["name"] == "bmsdbc"
    assert config == {
        "device": {"identifiers": ["bmsdbc:garage:main"], "name": "garage", "manufacturer": "PYLON"},
        "state_topic": "bmsdbc/garage/main/state",
        "availability": [{"topic": "bmsdbc/garage/status"}, {"topic": "bmsdbc/garage/main/status"}],
        "availability_mode": "all",
    }
    assert entities.keys() == sent.state().keys() - {"alarms", "withheld", "protocol"}
    assert all(entity["unique_id"] == f"bmsdbc:garage:main:{key}" for key, entity in entities.items())
    assert entities["problem"] == {
        "platform": "binary_sensor",
        "unique_id": "bmsdbc:garage:main:problem",
        "name": "Problem",
        "device_class": "problem",
        "value_template": "{{ value_json.get('problem') }}",
        "payload_on": "True",
        "payload_off": "False",
        "json_attributes_topic": "bmsdbc/garage/main/state",
        "json_attributes_template": "{{ {'alarms': value_json.get('alarms', [])} | tojson }}",
        "expire_after": 40,
    }


def test_units_and_classes_are_those_that_home_assistant_takes(publish):
    entities = publish(traffic((0, 5, DEYE_OWN))).config()["components"]
    wanted = {
        "pack_voltage": ("Pack voltage", "V", "voltage", "measurement"),
        "pack_current": ("Pack current", "A", "current", "measurement"),
        "pack_temperature": ("Pack temperature", "°C", "temperature", "measurement"),
        "power": ("Power", "W", "power", "measurement"),
        "state_of_charge": ("State of charge", "%", "battery", "measurement"),
        "state_of_health": ("State of health", "%", None, "measurement"),
        "installed_capacity": ("Installed capacity", "Ah", None, "measurement"),
        "module_count": ("Module count", None, None, "measurement"),
        "energy_in": ("Energy in", "kWh", "energy", "total_increasing"),
        "energy_out": ("Energy out", "kWh", "energy", "total_increasing"),
    }
    options = "name", "unit_of_measurement", "device_class", "state_class"
    assert {key: tuple(map(entities[key].get, options)) for key in wanted} == wanted
    assert entities["cell_voltage_min"]["suggested_display_precision"] == 3


@pytest.mark.parametrize("name", bmsdbc.protocol_names())
def test_every_dialect_gives_the_same_battery(name, cli, write, publish):
    """The example battery has 50.1 V, and gives 12.5 A at 80 %."""
    assert cli("simulate", "-p", name, BATTERY, "-o", "played.log", "--duration", 12).status == 0
    sent = publish(Path("played.log").read_text(), "-p", name)
    state = sent.state()
    assert (state["pack_voltage"], state["state_of_charge"]) == (50.1, 80)
    if name in ("daly", "sol_ark"):
        assert not {"pack_current", "power", "energy_in", "energy_out"} & state.keys()
    else:
        flow = (-13, -651) if name == "samsung_lv" else (-12.5, -626)  # Samsung sends whole amperes
        assert (state["pack_current"], state["power"], state["energy_in"]) == (*flow, 0)
    assert state["problem"] is (None if name in ("byd_hv", "sofar_hv", "solax_hv", "sungrow_sbr") else False)
    assert "via_device" not in sent.config()["device"]
    for device in set(sent.devices) - {"main"}:
        assert sent.config(device)["device"]["via_device"] == "bmsdbc:garage:main"
        assert sent.config(device)["components"]
    assert not [payload for topic, payload in sent.messages if topic.endswith("config") and "null" in payload]


def test_a_stale_value_is_null_and_its_entity_stays(publish):
    sent = publish(traffic((0, 5, PYLON), (5, 20, pylon(without=["356"]))))
    state = sent.state()
    assert [state[key] for key in MEASURED] == [None, None, None, 88]
    assert state["withheld"]["pack_voltage"] == "stale"
    assert "pack_voltage" in sent.config()["components"]
    assert sent.heard("main", "status") == ["online", "offline"]


def test_a_silent_battery_is_offline_though_the_inverter_talks(publish):
    sent = publish(traffic((0, 5, PYLON), (30, 35, PYLON), (0, 60, ["305#0000000000000000"])))
    assert sent.heard("main", "status") == ["online", "offline", "online", "offline"]


@pytest.mark.parametrize(
    ("frame", "key", "why"),
    [
        ("355#FA005E00", "state_of_charge", "implausible: outside 0 to 100 %"),
        ("356#F301F2FE6B01", "pack_voltage", "implausible: pack_voltage 4.99 V does not go with"),
        ("351#14029CFFC012C201", "charge_current_limit", "implausible"),
    ],
)
def test_an_implausible_value_is_withheld(publish, frame, key, why):
    state = publish(traffic((0, 5, PYLON), (5, 7, pylon(frame))), "-p", "pylon_lv_v1_3").state()
    assert state[key] is None
    assert state["withheld"][key].startswith(why)
    assert (state["power"] is None) == (key == "pack_voltage")


def test_an_uncertain_value_gets_no_entity_and_the_user_is_told_why(publish):
    sent = publish(traffic((0, 5, DEYE_AS_VICTRON)), "-p", "victron")
    assert "full_capacity" not in sent.config()["components"]
    assert sent.result.err.count("full_capacity is left out (uncertain: some makers send the remaining") == 1


@pytest.mark.parametrize(("unit", "volts"), [("mV", 50), ("cV", None), ("", None)])
def test_a_users_file_with_another_unit_is_not_taken_at_its_name(publish, write, unit, volts):
    signals = [f' SG_ pack_voltage : 0|16@1+ (1,0) [0|0] "{unit}" Inverter']
    signals += [' SG_ state_of_charge : 16|8@1+ (1,0) [0|100] "%" Inverter']
    state = publish(once(["100#50C332"]), "-p", write(dbc("BO_ 256 Status: 3 Battery", *signals), "own.dbc")).state()
    assert (state.get("pack_voltage"), state["state_of_charge"], state["problem"]) == (volts, 50, None)


def test_energy_is_counted_each_way_and_not_across_a_pause(publish):
    charging = pylon("356#8813E8036B01")  # 50 V, 100 A
    state = publish(traffic((0, 361, charging), (1000, 1721, PYLON))).state()
    assert (state["energy_in"], state["energy_out"]) == (0.5, 0.269)  # 5000 W for 0.1 h, 1346.22 W for 0.2 h


def test_a_wild_reading_adds_no_energy(publish):
    blocks = (0, 37, PYLON), (37, 40, pylon("356#F301E8036B01")), (40, 77, PYLON)
    state = publish(traffic(*blocks), "-p", "pylon_lv_v1_3").state()
    assert (state["energy_in"], state["energy_out"]) == (0, 0.027)  # 1346.22 W for 72 s


@pytest.mark.parametrize(
    ("frames", "words", "watts"), [(SOL_ARK, ["-p", "sol_ark"], 2655), (TIED, [], -428)], ids=["unknown", "tie"]
)
def test_no_direction_no_energy_until_the_user_states_it(publish, frames, words, watts):
    log = traffic((0, 37, frames))
    sent = publish(log, *words)
    assert not {"pack_current", "power", "energy_in", "energy_out"} & sent.state().keys()
    assert sent.result.err.count("state it with --positive-current") == 1
    for word, power in ("charging", watts), ("discharging", -watts):
        state = publish(log, *words, "--positive-current", word).state()
        assert state["power"] == power
        assert state["energy_in" if power > 0 else "energy_out"] == round(abs(power) * 0.01 / 1000, 3)
        assert state["energy_out" if power > 0 else "energy_in"] == 0


def test_the_user_is_asked_for_the_direction_also_after_a_start_at_rest(publish):
    sent = publish(traffic((0, 5, [TIED[0], "356#E6140000F0000000"]), (5, 9, TIED)))
    assert (sent.states()[0]["power"], sent.state()["power"]) == (0, None)
    assert "state it with --positive-current" in sent.result.err


def test_a_stated_direction_leaves_the_modules_their_own(publish):
    sent = publish(traffic((0, 5, DEYE_AS_VICTRON + DEYE_MODULE)), "--positive-current", "charging")
    assert (sent.state()["pack_current"], sent.state("module_1")["pack_current"]) == (9, 9)


def test_an_alarm_is_sent_at_once_and_named(publish):
    sent = publish(traffic((0, 5, PYLON), (5, 7, pylon("359#0800000006504E")), (7, 9, PYLON)), "--interval", "1h")
    said = [one for one, _ in itertools.groupby((state["problem"], state["alarms"]) for state in sent.states())]
    assert said == [(False, []), (True, ["protection_overtemp"]), (False, [])]
    assert sent.heard("main", "status") == ["online", "offline"]


@pytest.mark.parametrize(
    ("blocks", "protocol", "problem"),
    [
        ([(0, 9, pylon(without=["359"]))], "pylon_lv_v1_3", None),
        ([(0, 5, PYLON), (5, 20, pylon(without=["359"]))], "pylon_lv_v1_3", None),
        ([(0, 9, DEYE_AS_VICTRON)], "victron", None),  # every pair says "unreported"
        ([(0, 1, ["35A#04"]), (1, 9, WECO)], "weco_hesu", True),
        ([(0, 9, JK)], "jk_v1", False),
        ([(0, 9, JK), (7, 9, ["7F4#01"])], "jk_v1", True),
        ([(0, 20, JK), (0, 4, ["7F4#01"])], "jk_v1", False),
    ],
)
def test_no_problem_is_claimed_only_on_the_batterys_word(publish, blocks, protocol, problem):
    assert publish(traffic(*blocks), "-p", protocol).state()["problem"] is problem


def test_a_module_is_beneath_the_battery_which_has_its_alarms_too(publish):
    module = ["04010201#E40CF80C0A006213", "04010204#0004000000000000"]
    sent = publish(traffic((0, 5, PYLON + module)))
    assert sent.devices == ["main", "module_2"]
    assert sent.config("module_2")["device"] == {
        "identifiers": ["bmsdbc:garage:module_2"],
        "name": "garage module 2",
        "via_device": "bmsdbc:garage:main",
    }
    assert sent.state("module_2")["alarms"] == ["protection_overtemp"]
    assert (sent.state()["problem"], sent.state()["alarms"]) == (True, ["module_2 protection_overtemp"])


def test_modules_alone_point_to_no_battery(publish):
    sent = publish(traffic((0, 5, DEYE_MODULE)), "-p", "deye_lv")
    assert sent.devices == ["module_1"]
    assert "via_device" not in sent.config("module_1")["device"]


def test_ids_and_energy_outlast_a_switch_of_dialect(publish):
    sent = publish(traffic((0, 400, DEYE_OWN + DEYE_MODULE), (400, 800, DEYE_AS_VICTRON + DEYE_MODULE)))
    assert sent.devices == ["main", "module_1"]
    assert [sent.states()[index]["protocol"] for index in (0, -1)] == ["deye_lv", "victron"]
    assert (sent.state()["energy_in"], sent.state()["energy_out"]) == (0.106, 0)  # 479.7 W for 798 s
    assert sent.config()["components"].keys() >= sent.states()[0].keys() - {"alarms", "withheld", "protocol"}


def test_a_battery_that_follows_on_other_ids_is_the_same_battery(publish):
    sent = publish(traffic((0, 20, PYLON), (20, 40, JK)), "-p", "pylon_lv_v1_3", "-p", "jk_v1")
    assert (sent.devices, sent.state()["pack_voltage"]) == (["main"], 27.5)


def test_a_later_run_drops_no_entity(publish):
    publish(traffic((0, 5, PYLON)))
    sent = publish(traffic((0, 5, JK)))
    assert sent.state()["charge_enable"] is None
    assert {"charge_enable", "cell_voltage_min"} <= sent.config()["components"].keys()


def at_string(number):
    return [f"0000{number}{frame}" for frame in pylon("356#8813E8036B01")]


@pytest.mark.parametrize(
    ("first", "second", "second_id"),
    [
        (traffic((0.5, 9, PYLON)), traffic((0, 9, JK)), "link_2f4"),
        (traffic((0.5, 9, PYLON)), traffic((0, 9, DEYE_OWN), channel="vcan.1"), "link_356_on_vcan_1"),
        (traffic((0.5, 9, PYLON)), traffic((0, 9, at_string(1))), "string_1"),
        (traffic((0.5, 9, [f"00001{frame}" for frame in PYLON])), traffic((0, 9, at_string(2))), "string_2"),
    ],
    ids=["dialects", "channels", "strings", "no address 0"],
)
def test_a_second_battery_keeps_its_id_while_the_first_is_off(publish, first, second, second_id):
    sent = publish("".join(sorted((first + second).splitlines(keepends=True))))
    assert sent.devices == sorted(["main", second_id])
    assert sent.state()["pack_voltage"] == 49.86
    sent = publish(second)
    assert (sent.devices, sent.heard("main", "status")) == ([second_id], ["offline"])
    assert publish(first).devices == ["main"]


def test_the_battery_is_main_at_any_address_and_a_charger_that_reports_it_is_not(publish):
    def lithionics(source):  # 13.8 V and 99 %, from a capture in oceanplanetenergy/lithionics
        return [f"19FFFD{source}#0178140100943577", f"19FFFC{source}#01788024C664F1C6"]

    blocks = (0, 60, ["19FFFD42#0150180100943577"]), (10, 30, lithionics("45")), (30, 60, lithionics("80"))
    sent = publish(traffic(*blocks), "-p", "rv_c")
    assert sent.devices == ["main", "source_66_instance_1"]
    assert (sent.state()["pack_voltage"], sent.state()["state_of_charge"]) == (13.8, 99)
    assert sent.heard("main", "status") == ["online", "offline"]


def test_a_slot_without_values_is_no_device(publish):
    frames = ["00001873#6D04FEFF5D000000", "00001881#0100000000000000", "00001881#024142434445464F"]
    assert publish(traffic((0, 5, frames)), "-p", "solax_hv").devices == ["main"]


def test_single_cells_are_entities_that_the_user_may_enable(publish):
    frames = ["18904001#01070000753002BC", "18944001#0402000000000040"]  # four cells
    frames += ["18954001#010CE00CDF0CDF00", "18954001#020CDE0CDF0CDF00"]
    sent = publish(traffic((0, 5, frames)), "-p", "daly")
    cells = {key: value for key, value in sent.state().items() if key.startswith("cell_voltage")}
    assert cells == {f"cell_voltage_{n}": volts for n, volts in enumerate([3.296, 3.295, 3.295, 3.294], 1)}
    assert sent.config()["components"]["cell_voltage_4"]["enabled_by_default"] is False


def test_a_prohibition_is_published_as_the_permission(publish):
    frames = ["00004211#A00F1A74E2045062", "00004281#AA00000000000000"]
    state = publish(traffic((0, 5, frames)), "-p", "pylon_hv").state()
    assert (state["charge_enable"], state["discharge_enable"]) == (False, True)


def test_a_code_of_unknown_meaning_is_a_problem(publish):
    frames = ["00001873#6D04FEFF5D000000", "00001877#0700000052000001"]
    assert publish(traffic((0, 5, frames)), "-p", "foxess_hv").state()["alarms"] == ["error_code"]


def test_text_from_the_bus_stays_text(publish):
    sent = publish(traffic((0, 5, pylon("35E#" + b'{{"/#\x00+'.hex()))), "-p", "pylon_lv_v1_3")
    assert sent.config()["device"]["manufacturer"] == r'{{"/#\x00+'
    assert sent.devices == ["main"]


def test_a_clock_that_is_set_back_leaves_no_old_value_fresh(publish):
    state = publish(traffic((1000, 1005, PYLON)) + traffic((0, 4, pylon(without=["356"])))).state()
    assert (state["pack_voltage"], state["state_of_charge"]) == (None, 88)


def test_a_log_without_a_battery(publish):
    sent = publish(traffic((0, 5, ["305#0000000000000000"])), "-p", "pylon_lv_v1_3", status=1)
    assert "nothing was published" in sent.result.err


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--name", "my/battery"], "cannot be in a topic"),
        (["--discovery-prefix", "a/#"], "is no topic"),
        (["--interval", "1ms"], "at least 0.5 s"),
        (["--speed", "0"], "above 0"),
        (["--broker", "127.0.0.1:70000"], "HOST:PORT"),
        (["--broker", "a..b"], "HOST:PORT"),
        (["--broker", "mqtt://me:hunter2@127.0.0.1"], "no URL"),
        (["--password", "hunter2"], "use --password-file"),
        (["--password=hunter2"], "use --password-file"),
        (["--password-file", "hunter2"], "cannot read the file of --password-file"),
        (["--password-file", "secret"], "needs --username"),
        (["--ca-file", "secret"], "no certificate"),
    ],
)
def test_bad_arguments_are_refused_and_no_password_is_repeated(publish, write, words, complaint):
    write("hunter2\n", "secret")
    sent = publish(once(PYLON), *words, status=2)
    assert complaint in sent.result.err
    assert "hunter2" not in sent.result.err + sent.result.out
    assert not sent.messages


def test_there_is_no_default_broker(cli):
    assert "required: --broker" in cli("publish", "--name", "garage", PYLON[0]).err


def test_without_the_extra(cli, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    assert 'needs the extra "mqtt"' in cli("publish", "--broker", "127.0.0.1", "--name", "garage", PYLON[0]).err


def test_a_part_of_a_log_is_published(publish):
    log = traffic((0, 20, PYLON), (20, 40, pylon("355#32005E00")))
    assert {state["state_of_charge"] for state in publish(log, "--from", "20").states()} == {50}
