import contextlib
import os
import pty
import subprocess
import termios

import pytest

from tests.support import BMSDBC, JK, PYLON, WECO, traffic


@pytest.fixture
def screen(cli, write, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("LINES", "24")

    def screen(log, *words):
        lines = cli("monitor", write(log), *words).out.splitlines()
        assert len(lines) <= 24
        assert max(map(len, lines)) <= 80
        return " ".join(" ".join(lines).split())

    return screen


def test_the_main_values_and_the_counts(screen):
    shown = screen(traffic((0, 3, [*PYLON, "0A3#00", "20000004#00"])))
    assert "Now 49.86 V -27.0 A 1.35 kW discharging 36.3 degC" in shown
    assert "May take 480.0 A up to 53.2 V" in shown
    assert "Alarms none active" in shown
    assert "decoded 18 unknown 3 error frames 3" in shown


def test_a_stale_frame_and_its_values_are_marked(screen):
    shown = screen(traffic((0, 5, PYLON), (5, 20, PYLON[:2] + PYLON[3:])))
    assert "Now (49.86 V) (-27.0 A) (36.3 degC)" in shown
    assert "Frames 356 15 s STALE 351 0.0 s" in shown


def test_a_pair_holds_and_a_jk_alarm_lapses(screen):
    assert "Alarms protection_overvoltage" in screen(traffic((0, 1, ["35A#04"]), (1, 9, WECO)), "-p", "weco_hesu")
    assert "Alarms alarm_cell_overvoltage" in screen(traffic((0, 2, JK), (0, 1, ["7F4#01"])))
    assert "none active" in screen(traffic((0, 9, JK), (0, 1, ["7F4#01"])))


@pytest.mark.parametrize("modules", [3, 16, 32])
def test_many_modules_fit_and_the_one_with_an_alarm_is_shown(screen, modules):
    frames = [f"0401{n:02X}01#E40CF80C0A00{0x60 + n:02X}13" for n in range(1, modules + 1)]
    shown = screen(traffic((0, 2, [*PYLON, *frames, f"0401{modules:02X}04#0004000000000000"])))
    assert f"module={modules} protection_overtemp" in shown
    assert f"{49.6 + modules / 100:.2f} V" in shown


def test_a_replay_on_a_terminal_restores_the_screen_and_shows_no_markup(write):
    master, terminal = pty.openpty()
    log = write(traffic((0, 3, [*PYLON[:5], "35E#" + b"[red]\x1b[J".hex()])))
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen([*BMSDBC, "monitor", log, "--speed", "20"], stdout=terminal, env=environment) as child:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):  # the end of a pseudo-terminal
            while data := os.read(master, 4096):
                shown += data
    os.close(master)
    assert child.returncode == 0
    assert rb"[red]\x1b[J" in shown.split(b"\x1b[?1049l")[1]


def test_one_pause_is_not_taken_for_the_pace(screen):
    assert "(49.86 V)" in screen(traffic((0, 200, PYLON, 100), (0, 200, ["305#0000000000000000"])))


def test_single_cells_are_listed_where_there_is_room(screen):
    def cells(modules):
        return [f"18F21{m:X}1{n}#0CE40CE50CE6{0x0D00 + n:04X}" for m in range(1, modules + 1) for n in range(1, 5)]

    assert "module=2 1 3.300 2 3.301 3 3.302 4 3.329" in screen(traffic((0, 3, PYLON + cells(2))), "-p", "dyness")
    assert "16 3.332" not in screen(traffic((0, 3, PYLON + cells(15))), "-p", "dyness")
    assert " 1 (3.300 V)" in screen(traffic((0, 3, PYLON + cells(1)), (3, 60, PYLON)), "-p", "dyness")


def test_no_alarm_is_in_brackets_when_that_is_stale(screen):
    module = ["04010101#E40CF80C0A006013", "04010104#0000000000000000"]
    for before, after in (PYLON, PYLON[:3]), (PYLON + module, module), (JK, ["0A3#00"]):
        assert "Alarms (none active)" in screen(traffic((0, 5, before), (5, 30, after)))


def test_q_ends_it_and_gives_the_terminal_back(write):
    master, terminal = pty.openpty()
    before, environment = termios.tcgetattr(terminal), {**os.environ, "TERM": "xterm"}
    words = [*BMSDBC, "monitor", write(traffic((0, 600, PYLON)))]
    with subprocess.Popen(words, stdout=terminal, env=environment) as child:
        while b"Charge" not in os.read(master, 4096):
            pass
        os.write(master, b"q")
        os.set_blocking(master, False)
        while child.poll() is None:
            with contextlib.suppress(BlockingIOError):
                os.read(master, 4096)
    assert (child.returncode, termios.tcgetattr(terminal)) == (0, before)
    os.close(master)
    os.close(terminal)
