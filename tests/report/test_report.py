import importlib.util
import os
import random
import shutil
from pathlib import Path

import pytest
from selenium import webdriver

from bmsdbc.report.series import Series
from tests.support import PYLON, ROOT, traffic

MONTH = 30 * 86400


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not (program and (driver := shutil.which("chromedriver"))):
        pytest.skip("needs chromium and chromedriver on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    for flag in [*flags.split(), "disable-sync", "window-size=1200,2200", *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    service = webdriver.ChromeService(driver, env={**os.environ, "TZ": "Asia/Shanghai"})
    with webdriver.Chrome(options, service) as browser:
        yield browser


@pytest.fixture
def show(cli, write, browser):
    def show(*words):
        assert cli("report", *words, "-o", "report.html").status == 0
        browser.get(Path("report.html").resolve().as_uri())
        assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
        assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
        return browser

    return show


def trace(page, name):
    return page.execute_script("return plots.data.find(trace => trace.name.startsWith(arguments[0]))", name)


def x_range(page):
    return page.execute_script("return plots.layout.xaxis.range")


def test_the_findings_the_marks_the_gap_and_the_zoom(show):
    page = show(ROOT / "docs/examples/hot.log")
    assert "protection_overtemp was active from 130.0 s to 186.0 s" in page.find_element("id", "findings").text
    assert str(ROOT) not in page.find_element("tag name", "body").text
    assert len(page.find_elements("css selector", ".shapelayer path")) == 4
    voltage = trace(page, "pack_voltage")
    assert [round(x) for x, y in zip(voltage["x"], voltage["y"], strict=True) if y is None] == [163]
    assert trace(page, "discharge_current_limit")["y"][0] == -100
    assert page.execute_script("return new Set(plots._fullData.map(trace => trace.xaxis)).size") == 1

    panel = page.find_element("css selector", ".nsewdrag")
    webdriver.ActionChains(page).click_and_hold(panel).move_by_offset(60, 0).move_by_offset(60, 0).release().perform()
    low, high = x_range(page)
    assert 90 < low < high < 150
    page.find_element("css selector", "#findings td > button").click()
    assert [round(end) for end in x_range(page)] == [102, 214]


def test_the_answer_comes_first_and_a_symptom_unfolds(show):
    page = show(ROOT / "docs/examples/drained.log")
    assert "Likeliest cause: The charge voltage limit was 0 V" in page.find_element("css selector", "h1 + #answer").text
    assert "blocked" not in page.find_element("id", "findings").text
    page.find_element("tag name", "summary").click()
    assert "blocked: The battery forbade charging" in page.find_element("id", "findings").text


def test_a_clock_that_is_set_leaves_the_axis_readable(show, write):
    hot = [*PYLON[:3], "359#0800000006504E", *PYLON[4:]]
    page = show(write(traffic((0, 20, PYLON), (20, 30, hot), (1705312800, 1705312830, PYLON))))
    assert all(end.startswith(("2024-01-15 09:59", "2024-01-15 10:00")) for end in x_range(page))
    page.find_element("css selector", "#findings td > button").click()
    assert x_range(page)[0].startswith("2024-01-15T09:59:4")


def test_text_from_the_bus_and_the_log_stays_text(show, write):
    channels = ["</script><script>document.title='x'</script>", "<b>two</b>"]
    frames = [*PYLON[:5], "35E#" + b"<h6>&lt;".hex()]
    log = write("".join(f"{channel} {frame}\n" for channel in channels for frame in frames), "<i>.log")
    page = show(log, "--pattern", r"(?P<channel>\S+) (?P<id>\w+)#(?P<data>\w+)")
    text = page.find_element("tag name", "body").text
    assert page.title == "Battery report: <i>.log"
    assert "<h6>&lt;" in text
    assert "<b>two</b> pack_voltage" in page.find_element("id", "plots").get_attribute("textContent")
    assert page.find_elements("css selector", "h6, b, i") == []


def test_dates_do_not_move_with_the_readers_time_zone(show, write):
    page = show(write(traffic((1705312800, 1705312830, PYLON))))
    assert trace(page, "charge_voltage_limit")["x"][0] == "2024-01-15T10:00:00.000"


def test_a_long_log_with_a_date_in_its_header_is_plotted_by_date(show, write):
    page = show(write("date Mon Jan 15 10:00:00 2024\n" + "".join(f"{n}.0 1 355 Rx d 2 1A 00\n" for n in (0, 7200))))
    assert trace(page, "state_of_charge")["x"] == ["2024-01-15T10:00:00.000", "2024-01-15T12:00:00.000"]


def test_a_month_is_small_and_keeps_its_spike(cli, write):
    rng, lines = random.Random(9), []
    for n, time in enumerate(range(1700000000, 1700000000 + MONTH, 200)):
        amperes = 4321 if n == 7777 else rng.randrange(500)
        payload = b"".join(v.to_bytes(2, "little") for v in (rng.randint(4800, 5300), amperes, rng.randrange(300)))
        lines.append(f"({time}.123) can0 356#{payload.hex()}\n")
    cli("report", "-p", "pylon_lv_v2_0", write("".join(lines)), "-o", "report.html")
    assert Path("report.html").stat().st_size < 6_000_000
    assert ",432.1," in Path("report.html").read_text(encoding="utf-8")


def test_a_series_stays_bounded_and_keeps_both_extremes():
    series = Series()
    for start in range(0, 100_000, 1000):
        seconds = range(start, start + 1000)
        series.add(seconds, [{123: -5, 98_765: 99}.get(second, second % 7) for second in seconds])
    points = series.points(100)
    assert len(points) <= 400
    assert {(0, 0), (123, -5), (98_765, 99)} <= set(points)


def test_a_log_of_error_frames_alone_still_gives_a_report(cli, write):
    assert cli("report", write("(1.0) can0 20000004#00\n"), "-o", "report.html").status == 1
    assert "bus-errors" in Path("report.html").read_text()


def test_the_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert 'pip install ".[report]"' in cli("report", "356#00", "-o", "report.html").err
