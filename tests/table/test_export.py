import csv
import importlib.util
import json
import re
from pathlib import Path

import polars as pl
import pytest

import bmsdbc
from bmsdbc.protocol.catalog import bundled
from bmsdbc.table import reader, spool, wide
from tests.support import JK, PYLON, once, traffic

EPOCH = 1705312800  # 2024-01-15 10:00:00
CALM, HOT = "359#0000000006504E", "359#0800000006504E"


def rows(name):
    with Path(name).open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def table(write):
    return lambda log, every=1, protocol="pylon_lv_v1_3": bmsdbc.read_tables(write(log), protocol).wide(every)


def test_a_typed_table_for_each_message_with_units(cli, write):
    assert cli("export", write(traffic((EPOCH, EPOCH + 3, [*PYLON, "00004356#8813"]))), "-o", "new/[a]/").status == 0
    names = ["Alarms", "Limits", "Manufacturer", "Measurements", "Requests", "StateOfCharge"]
    assert sorted(path.name for path in Path("new/[a]").iterdir()) == [f"{name}.parquet" for name in names]
    data = Path("new/[a]/Measurements.parquet").read_bytes()
    assert [tuple(map(str, row[1:])) for row in pl.read_parquet(data).head(2).iter_rows()] == [
        ("2024-01-15 10:00:00.010000", "can0", "0", "49.86", "-27.0", "36.3"),
        ("2024-01-15 10:00:00.030000", "can0", "4", "50.0", "None", "None"),
    ]
    metadata = pl.read_parquet_metadata(data)
    assert json.loads(metadata["bmsdbc.units"])["pack_temperature"] == "degC"
    assert json.loads(metadata["bmsdbc.positive_current"]) == {"pack_current": "charging"}


def test_parts_that_went_to_disk_come_back_in_order(cli, write, monkeypatch):
    monkeypatch.setattr(spool, "IN_MEMORY", 100_000)
    monkeypatch.setattr(wide, "_CELLS_AT_ONCE", 3000)
    logs = [write(traffic((start, start + 1000, PYLON, 2)), f"{start}.log") for start in (0, 1000, 2000)]
    cli("export", *logs, "-o", "out")
    assert pl.read_parquet("out/Limits.parquet")["time"].to_list() == list(range(0, 3000, 2))
    cli("export", *logs, "-o", "wide.parquet")
    assert pl.read_parquet("wide.parquet").select("time", "pack_voltage").rows() == [(n, 49.86) for n in range(2999)]
    assert not list(Path().rglob(".*"))


@pytest.mark.parametrize("output", [["out.csv"], ["out/", "--format", "csv"]])
def test_csv_has_dates_and_no_formula(cli, write, output):
    cli("export", "-p", "pylon_lv_v2_0", write(f"({EPOCH}.0) can0 35E#{b' =1+1'.hex()}\n"), "-o", *output)
    (row,) = rows("out.csv" if len(output) == 1 else "out/Manufacturer.csv")
    assert (row["date"][:19], row["manufacturer"]) == ("2024-01-15 10:00:00", "' =1+1")


def test_a_short_alarm_and_a_short_stop_survive(table):
    log = traffic((0, 130, [CALM, "35C#C000"]), (70.3, 71.3, [HOT, "35C#4000"]))
    assert table(log, 60).select("time", "protection_overtemp", "charge_enable").rows() == [
        (0, False, True),
        (60, True, False),
        (120, False, True),
    ]


def test_the_worst_level_of_an_interval_survives(table):
    log = once(["7F4#03", "7F4#01", "7F4#02", "7F4#00"])
    assert table(log, protocol="jk_v1")["alarm_cell_overvoltage"].to_list() == ["serious"]
    assert table(once(["35A#08", "35A#04", "35A#08"]), protocol="victron")["protection_overvoltage"].to_list() == [
        "active"
    ]


def test_a_slow_pace_is_filled_and_a_silence_is_not(table):
    log = traffic((0, 4, ["355#1A00"], 2), (9, 10, ["355#1B00"]), (11, 12, ["355#1C00"]))
    assert table(log)["state_of_charge"].to_list() == [26, 26, 26, *[None] * 6, 27, 27, 28]


def test_intervals_are_exact(table):
    assert table("(0.3) can0 355#1A00\n(0.7) can0 355#1B00\n", 0.1)["time"].to_list() == [0.3, 0.4, 0.5, 0.6, 0.7]


def test_a_clock_that_is_set_makes_no_billion_rows(table):
    result = table(f"(5.0) can0 355#1A00\n({EPOCH}.0) can0 355#1B00\n")
    assert result["state_of_charge"].to_list() == [26, None, 27]
    assert list(map(str, result["date"])) == ["None", "None", "2024-01-15 10:00:00"]


def test_columns_are_named_by_what_tells_them_apart(table):
    log = once([*PYLON, "00004355#3200", *JK]) + once(["355#1A00", "359#00", "35A#00"], "can-1")
    columns = table(log, protocol=["pylon_lv_v1_3", "pylon_lv_v2_0", "jk_v1"]).columns
    assert {
        "state_of_charge_pylon_lv_v1_3_can0",
        "state_of_charge_string_4_pylon_lv_v1_3_can0",
        "state_of_charge_jk_v1_can0",
        "state_of_charge_can_1",
        "protection_overtemp_Alarms_can_1",
        "protection_overtemp_AlarmStates_can_1",
    } <= set(columns)


def test_several_logs_share_one_time_axis(write):
    def asc(day, value):
        return write(f"date Mon Jan 15 10:00:0{day} 2024\n0.5 1 355 Rx d 2 {value} 00\n", f"{day}.asc")

    dated = bmsdbc.read_tables([asc(2, "1B"), asc(1, "1A")]).wide()
    assert [(str(date), value) for date, value in dated.select("date", "state_of_charge").rows()] == [
        ("2024-01-15 10:00:01", 26),
        ("2024-01-15 10:00:02", 27),
    ]
    undated = bmsdbc.read_tables([write(traffic((0, 10, [f"355#{n}00"])), f"{n}.log") for n in ("1A", "1B")])
    assert undated.wide()["state_of_charge"].to_list() == [26] * 9 + [27] * 10
    assert "starts again" in undated.problems[0]


@pytest.mark.parametrize("output", ["out/", "out.csv", "out.parquet"])
def test_an_interrupted_export_leaves_nothing(cli, write, monkeypatch, output):
    def interrupted(*given):
        yield from read(*given)
        raise KeyboardInterrupt

    read, log = reader.read, write(once(PYLON))
    monkeypatch.setattr(reader, "read", interrupted)
    monkeypatch.setattr(spool, "IN_MEMORY", 0)
    assert cli("export", log, "-o", output).status == 130
    assert list(Path().iterdir()) == [Path(log)]


@pytest.mark.parametrize(
    ("log", "words", "status", "complaint"),
    [
        ("356#7A13", ["-o", "out.csv"], 2, "no timestamps"),
        ("(1.0) can0 0A3#00", ["-o", "out.csv"], 1, "nothing was written"),
        ("(1.0) can0 0A3#00", ["-o", "out/"], 1, "nothing was written"),
        ("prose", ["-o", "out/"], 2, "--pattern"),
        ("356#7A13", ["-o", "out.xlsx"], 2, ".csv or .parquet"),
        ("356#7A13", ["-o", "out/", "--every", "5"], 2, "one wide table"),
        ("356#7A13", ["-o", "out.csv", "--every", "0"], 2, "no length of time"),
        ("356#7A13", ["-o", "Measurements.csv"], 2, "is an input"),
        ("356#7A13", ["-o", ".", "--format", "csv"], 2, "is an input"),
    ],
)
def test_refusals(cli, write, log, words, status, complaint):
    result = cli("export", write(log, "Measurements.csv"), *words)
    assert (result.status, complaint in result.err) == (status, True)
    assert list(Path().iterdir()) == [Path("Measurements.csv")]


def test_the_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert 'pip install ".[table]"' in cli("export", "356#00", "-o", "out/").err
    with pytest.raises(bmsdbc.BmsdbcError, match="extra"):
        bmsdbc.read_tables("any.log")


@pytest.mark.parametrize("output", ["out.csv", "out/"])
def test_a_csv_that_begins_with_whole_numbers_is_read_with_no_options(cli, write, output):
    idle, busy = ["356#88130000C800"], ["356#7A13F2FE6B01"]
    cli("export", "-p", "victron", write(traffic((0, 200, idle), (200, 201, busy))), "-o", output, "--format", "csv")
    numbers = output if output == "out.csv" else "out/Measurements.csv"
    assert pl.read_csv(numbers)["pack_temperature"].to_list()[-2:] == [20, 36.3]


def test_only_takes_signals_messages_and_ids(cli, write):
    log = write(traffic((0, 2, [*PYLON, "00004356#8813F2FE6B01"])))
    cli("export", log, "-p", "pylon_lv_v1_3", "-o", "a.csv", "--only", "*_current,StateOfCharge")
    assert list(rows("a.csv")[0]) == [
        "time",
        "state_of_charge",
        "state_of_health",
        "pack_current",
        "pack_current_string_4",
    ]
    cli("export", log, "-p", "pylon_lv_v1_3", "-o", "b/", "--only", "0x4356", "--only", "charge_voltage_limit")
    assert sorted(path.stem for path in Path("b").iterdir()) == ["Limits", "Measurements"]
    assert pl.read_parquet("b/Limits.parquet").columns == ["time", "channel", "string", "charge_voltage_limit"]
    assert pl.read_parquet("b/Measurements.parquet")["pack_voltage"].to_list() == [50, 50]
    assert "pack_voltage" in cli("export", log, "-o", "c.csv", "--only", "pack_volts").err


def test_cells_come_in_the_order_of_their_numbers(cli, write):
    pages = [f"18904001#{0:016X}", *(f"18954001#{page:02X}0CE40CE50CE600" for page in (3, 1, 4, 2))]
    tables = bmsdbc.read_tables(write(traffic((0, 2, pages))), "daly")
    for table in *tables.values(), tables.wide():
        numbers = [int(found[1]) for name in table.columns if (found := re.match(r"cell_voltage_(\d+)", name))]
        assert numbers == list(range(1, len(numbers) + 1))
    assert len(numbers) >= 12


def test_a_short_alarm_whose_code_has_no_label_survives(table):
    message = next(m for m in bundled("samsung_lv").messages.values() if "protection_general" in m.signals)
    protocol, quiet = bmsdbc.load("samsung_lv"), f"{message.id:03X}#{0:016X}"
    on = (1 << message.signals["protection_general"].mask.bit_length() - 16).to_bytes(8, "little")
    log = traffic((0, 5, [quiet]), (5, 6, [f"{message.id:03X}#{on.hex()}"]), (6, 20, [quiet]))
    assert table(log, 10, protocol)["protection_general"].to_list() == ["1", "none"]
