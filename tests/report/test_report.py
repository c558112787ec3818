import importlib.metadata
import importlib.util
import io
import itertools
import random
import re
from bisect import bisect_left, bisect_right
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

import bmsdbc
from bmsdbc.report import plots
from bmsdbc.report.series import Series
from tests.analysis.packs import pack
from tests.browser import chromium
from tests.bus import devices
from tests.bus.conftest import plug_in  # noqa: F401
from tests.support import PYLON, ROOT, process, split, traffic

HOT = [*PYLON[:3], "359#0800000006504E", *PYLON[4:]]
TRIP = 3000


def day_with_a_trip():
    """A log, and the time and the current of each 0x356 in it."""
    rng, trip = random.Random(1), {"ccl": 0, "alarms": "08000000"}
    currents = {time: 0 if TRIP <= time < TRIP + 90 else rng.randrange(400, 500) / 10 for time in range(0, 6000, 2)}
    log = traffic(*((t, t + 1, pack(amperes=amperes, **{} if amperes else trip)) for t, amperes in currents.items()))
    return log, [(round(time + 0.01, 2), amperes) for time, amperes in currents.items()]


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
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


def traces(page, name, holder="#plots"):
    """As plotly.js has them: the bands, the line and the lone points."""
    script = "return [...document.querySelectorAll(arguments[0] + ' .plot')].flatMap(plot => plot.data)"
    return [trace for trace in page.execute_script(script, holder) if trace["name"].startswith(name)]


def x_range(page):
    """All plots have the same."""
    ranges = page.execute_script("return [...document.querySelectorAll('.plot')].map(plot => plot.layout.xaxis.range)")
    assert all(one == ranges[0] for one in ranges)
    return ranges[0]


def test_the_findings_the_marks_the_gap_and_the_zoom(show):
    page = show(ROOT / "docs/examples/hot.log")
    text = page.find_element("tag name", "body").text
    assert bmsdbc.check_log(ROOT / "docs/examples/hot.log").findings[0].text in text
    assert str(ROOT) not in text
    assert f"bmsdbc {importlib.metadata.version('bmsdbc')}" in text
    [voltage] = traces(page, "pack_voltage")
    assert [round(x) for x, y in zip(voltage["x"], voltage["y"], strict=True) if y is None] == [150, 198]
    assert traces(page, "discharge_current_limit")[0]["y"][0] == -100
    assert set(traces(page, "error")[0]["y"]).isdisjoint(traces(page, "warning")[0]["y"])

    whole, panel = x_range(page), page.find_elements("css selector", ".nsewdrag")[0]
    webdriver.ActionChains(page).click_and_hold(panel).move_by_offset(60, 0).move_by_offset(60, 0).release().perform()
    low, high = x_range(page)
    assert 90 < low < high < 150
    webdriver.ActionChains(page).pause(0.5).double_click(panel).perform()
    assert x_range(page) == whole
    page.find_element("css selector", ".finding > button").click()
    assert [round(end) for end in x_range(page)] == [102, 214]
    webdriver.ActionChains(page).move_to_element_with_offset(panel, -200, 0).perform()  # 138 s
    assert "charge_current_limit0" in page.find_element("id", "plots").get_attribute("textContent")


def test_no_line_and_no_band_shows_a_value_that_the_log_did_not_have(show, write, monkeypatch):
    monkeypatch.setattr(plots, "STRETCHES_IN_ALL", 1500)
    log, sent = day_with_a_trip()
    bands, line = traces(show(write(log)), "pack_current")
    points = list(zip(line["x"], line["y"], strict=True))
    for (since, value), (until, following) in itertools.pairwise(points):
        if None not in (value, following) and since != until:
            assert {value, following, *(amperes for time, amperes in sent if since <= time < until)} == {value}
    assert {point for point in sent if abs(point[0] - TRIP) < 60 and point[1]} <= set(points)
    assert bands["fill"] == "toself"
    corners = list(zip(bands["x"], bands["y"], strict=True))
    edges = [(*sorted([a, b]), y) for (a, y), (b, z) in itertools.pairwise(corners) if y is not None and y == z]
    for time, amperes in sent[:-1]:
        around = [y for since, until, y in edges if since <= time < until]
        assert min(around) <= amperes <= max(around) if around else amperes in {y for x, y in points if x <= time}


def test_the_answer_comes_first_and_a_symptom_unfolds(show):
    page, result = show(ROOT / "docs/examples/drained.log"), bmsdbc.check_log(ROOT / "docs/examples/drained.log")
    assert page.find_element("css selector", "h1 + #answer").text.split() == result.answer.split()
    symptom = next(finding for finding in result.findings if finding.cause == 0).headline
    assert symptom not in page.find_element("id", "findings").text
    page.find_element("css selector", ".symptoms > summary").click()
    assert symptom in page.find_element("id", "findings").text


def test_modules_come_folded_after_the_plots_with_their_cells_and_all_fits_a_phone(show, write, browser):
    modules = [f"18F21{module}11#0CE40CE50CE60D{module}0" for module in range(1, 9)]  # Dyness: four cells each
    browser.execute_cdp_cmd(
        "Emulation.setDeviceMetricsOverride", {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": True}
    )
    page = show(write(traffic((0, 20, [*HOT, *modules]))), "-p", "dyness")
    assert traces(page, "cell") == []
    assert len(page.find_elements("css selector", "#plots ~ details:not([open])")) == 9
    page.execute_script("document.querySelectorAll('details').forEach(one => one.open = true)")
    WebDriverWait(page, 30).until(lambda _: traces(page, "cell 4", "[data-places='8']"))
    assert traces(page, "cell 4", "[data-places='8']")[0]["y"][0] == 3.456  # 0x0D80
    assert page.execute_script("return document.documentElement.scrollWidth") == 390
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_a_clock_that_is_set_leaves_the_axis_readable(show, write):
    page = show(write(traffic((0, 20, PYLON), (20, 30, HOT), (1705312800, 1705312830, PYLON))))
    assert all(end.startswith(("2024-01-15 09:59", "2024-01-15 10:00")) for end in x_range(page))
    page.find_element("css selector", ".finding > button").click()
    assert x_range(page)[0].startswith("2024-01-15 09:59:4")


def test_text_from_the_bus_and_the_log_stays_text(show, write):
    channels = ["</script><script>document.title='x'</script>", "<b>two</b>"]
    frames = [*HOT[:5], "35E#" + b"<h6>&lt;".hex()]
    log = write("".join(f"{channel} {frame}\n" for channel in channels for frame in frames), "<i>.log")
    page = show(log, "--pattern", r"(?P<channel>\S+) (?P<id>\w+)#(?P<data>\w+)")
    text = page.find_element("tag name", "body").text
    assert page.title == "Battery report: <i>.log"
    assert "<h6>&lt;" in text
    assert "<b>two</b> pack_voltage" in page.find_element("id", "plots").get_attribute("textContent")
    assert page.find_elements("css selector", "h6, b, i") == []


def test_dates_do_not_move_with_the_readers_time_zone(show, write):
    page = show(write(traffic((1705312800, 1705312830, PYLON))))
    assert traces(page, "charge_voltage_limit")[0]["x"][0] == "2024-01-15 10:00:00.000"


def test_a_long_log_with_a_date_in_its_header_is_plotted_by_date(show, write):
    page = show(write("date Mon Jan 15 10:00:00 2024\n" + "".join(f"{n}.0 1 355 Rx d 2 1A 00\n" for n in (0, 7200))))
    lone = traces(page, "state_of_charge")[-1]
    assert (lone["mode"], {*lone["x"]}) == ("markers", {"2024-01-15 10:00:00.000", "2024-01-15 12:00:00.000"})


def raw_frames(html):
    return [re.sub("<.*?>", "", text).strip().split("\n") for text in re.findall("<pre>(.*?)</pre>", html, re.S)]


def test_a_pipe_gives_the_raw_frames_and_the_same_plots_as_a_file(cli, write):
    log = day_with_a_trip()[0]
    cli("report", write(log), "-o", "file.html")
    process("report", "-", "-o", "pipe.html", input=log.encode(), check=True)
    file, pipe = (Path(name).read_text(encoding="utf-8") for name in ("file.html", "pipe.html"))
    assert file.partition("const figure")[2] == pipe.partition("const figure")[2]
    lines = raw_frames(pipe)[0]
    assert set(lines) <= {*log.splitlines(), "..."}
    assert {f"({TRIP - 2}.015000) can0 359#0000000001504E", f"({TRIP}.015000) can0 359#0800000001504E"} <= set(lines)


def test_without_times_a_finding_shows_the_frame_that_caused_it(cli, write):
    counters = [[*PYLON[:3], f"359#00000000{n:02X}504E", *PYLON[4:]] for n in range(1, 16)]
    cli("report", write("\n".join(itertools.chain(*counters, HOT, PYLON))), "-o", "report.html")
    assert f"can0 {HOT[3]}" in raw_frames(Path("report.html").read_text(encoding="utf-8"))[0]


@pytest.mark.parametrize("seed", range(8))
def test_a_series_stays_small_and_true_to_its_frames(seed):
    rng, series = random.Random(seed), Series(io.BytesIO())
    times = list(itertools.accumulate(rng.choice([0.5] * 400 + [3, 60]) for _ in range(6000)))
    values = [rng.choice([None, 0, 0, 0, *range(rng.choice([1, 50]))]) for _ in times]
    for start in range(0, len(times), 700):
        series.add(times[start : start + 700], values[start : start + 700], 5)
    most = rng.choice([200, 1000, 10_000])
    stretches = series.stretches([50, 7], most)
    assert len(stretches) <= most
    for since, until, low, high in stretches:
        held = values[bisect_right(times, since) - 1 : max(bisect_left(times, until), bisect_right(times, since))]
        assert all(low <= value <= high for value in held if value is not None)
        assert low == high or not (1000 <= since < 1020 or 140 <= since < 160)
    starts = [stretch[0] for stretch in stretches]
    for time, value in zip(times, values, strict=True):
        _, until, low, high = stretches[bisect_right(starts, time) - 1]
        assert value is None or (time <= until and low <= value <= high)


def test_a_log_of_error_frames_alone_still_gives_a_report(cli, write):
    assert cli("report", write("(1.0) can0 20000004#00\n"), "-o", "report.html").status == 1
    assert "bus-errors" in Path("report.html").read_text()


def test_the_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert 'pip install ".[report]"' in cli("report", "356#00", "-o", "report.html").err


def test_a_live_bus_gives_its_raw_frames(cli, plug_in):  # noqa: F811
    device = plug_in(devices.Pcan)
    for frame in [*PYLON, *HOT]:
        device.say(split(frame))
    cli("report", *device.words, "--duration", "0.5", "-o", "report.html")
    lines = raw_frames(Path("report.html").read_text(encoding="utf-8"))[0]
    assert {PYLON[3], HOT[3]} <= {line.split()[-1] for line in lines}
