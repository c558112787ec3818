"""The built page in Chromium, from a file and offline. All tests share one build and one browser."""

import functools
import gzip
import http.server
import json
import re
import shutil
import threading
import zipfile
from pathlib import Path

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait

from bmsdbc.errors import BmsdbcError
from codegen.page import packages
from codegen.page.build import build
from tests.browser import chromium
from tests.page.driver import Page
from tests.support import PYLON, ROOT, traffic

pytestmark = pytest.mark.xdist_group("page")
HOT = ROOT / "docs/examples/hot.log"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    if not shutil.which("npm"):
        pytest.skip("needs npm on the PATH")
    path = tmp_path_factory.mktemp("page") / "bmsdbc.html"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("npm_config_offline", "true")
        try:
            path.write_text(build(ROOT), "utf-8")
        except BmsdbcError as error:
            if "ENOTCACHED" in str(error):
                pytest.skip("needs Pyodide in npm's cache; run python -m codegen --page FILE once")
            raise
    return path


@pytest.fixture(scope="module")
def opened(built):
    with chromium() as browser:
        browser.set_network_conditions(offline=True, latency=0, throughput=-1)
        yield Page(browser, built.as_uri())


@pytest.fixture
def page(opened):
    opened.run("$('check-tab').click(); $('options').reset()")
    yield opened
    assert [entry for entry in opened.browser.get_log("browser") if entry["level"] == "SEVERE"] == []


def saved(page, folder):
    page.browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(folder)})
    page["save"].click()
    return WebDriverWait(page, 60, 0.05).until(lambda _: next(folder.glob("*-report.html"), None))


def answer_of(cli, *words):
    return " ".join(json.loads(cli("check", *words, "--format", "json").out)["answer"].split())


def press(page, *keys):
    ActionChains(page.browser).send_keys(*keys).perform()
    return page.browser.switch_to.active_element.get_attribute("id")


def test_it_is_small_and_carries_the_licences(built, page):
    assert built.stat().st_size < 15e6
    texts = dict(
        page.run("return [...$('licences').children].slice(1).map(d => [...d.children].map(c => c.textContent))")
    )
    assert all(200 < len(text) < 50_000 for text in texts.values())
    assert {*packages.LIBRARIES, "Pyodide", "plotly.js"} <= {title.split()[0] for title in texts}
    assert "Mozilla Public License Version 2.0" in next(iter(texts.values()))


@pytest.mark.parametrize("name", ["hot.log", "drained.log", "log.asc"])
def test_the_answer_and_the_saved_report_are_the_command_lines(page, cli, tmp_path, name):
    log = ROOT / "docs/examples" / name
    assert page.check(log) == answer_of(cli, log)
    cli("report", log, "-o", tmp_path / "expected.html")
    assert saved(page, tmp_path).read_bytes().splitlines() == (tmp_path / "expected.html").read_bytes().splitlines()


def test_the_example_by_keyboard_at_390_px(page):
    size = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    page["check-tab"].click()
    assert press(page, Keys.RIGHT) == "guide-tab"
    assert page["devices"].is_displayed()
    assert press(page, Keys.LEFT, Keys.TAB, Keys.TAB, Keys.TAB) == "example"
    press(page, Keys.ENTER)
    assert "too hot" in page.outcome()
    assert press(page, Keys.TAB) == "save"
    assert "too hot" in page.in_report("return document.getElementById('findings').innerText")
    assert page.in_report("return document.querySelectorAll('.js-plotly-plot').length") >= 4
    assert page.rows()
    assert page["answer"].rect["y"] < page["report"].rect["y"] < page["frames"].rect["y"]
    too_wide = "return document.documentElement.scrollWidth > innerWidth"
    assert not page.run(too_wide) and not page.in_report(too_wide)
    page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_the_options_and_a_range_that_does_not_outlive_its_log(page, cli):
    page.fill("options", inverter="Victron GX", protocol="pylon_lv_v1_3", to="100", **{"from": "20"})
    words = "--inverter", "victron", "-p", "pylon_lv_v1_3"
    assert page.check(HOT) == answer_of(cli, HOT, *words, "--from", "20", "--to", "100") != answer_of(cli, HOT, *words)
    assert page.rows()[0][0] == "20.000"
    assert page.check(HOT) == answer_of(cli, HOT, *words)
    page.fill("options", to="noon")
    page.run("$('again').click()")
    assert f"bmsdbc: {page.outcome()}" == cli("check", HOT, "--to", "noon").said


def test_the_frames_in_pages_and_searched(page, write):
    page.check(write(traffic((0, 20, PYLON))))
    time, frame_id, _, data, values = page.rows()[2]
    assert (time, frame_id, data) == ("0.010", "0x356", "7A 13 F2 FE 6B 01")
    assert "pack_voltage 49.86 V" in values  # 0x137A
    page["next"].click()
    assert page.rows()[0][:2] == ["8.010", "0x356"]  # the 51st, at six a second
    page["next"].click()
    assert (len(page.rows()), page["found"].text, page["pages"].text) == (20, "120 frames", "3")
    for search, count in {"Pack_Voltage 49.86": 20, "7a13f2": 20, "0x351 19.000": 1, "(": 20, "nowhere": 0}.items():
        page["search"].clear()
        page["search"].send_keys(search)
        assert (len(page.rows()), page["found"].text) == (count, f"{count} of 120 frames")


# Chromium's own Input.dispatchDragEvent sometimes never returns. An event that the page takes gives false.
DROP = """const dataTransfer = new DataTransfer(), options = {dataTransfer, bubbles: true, cancelable: true};
dataTransfer.items.add(new File([arguments[0]], arguments[1]));
return ["dragover", "drop"].map(kind => document.body.dispatchEvent(new DragEvent(kind, options)))"""


def test_a_paste_and_a_drop(page, cli, write):
    log = traffic((0, 3, PYLON))
    page["paste"].click()
    page.run("$('pasted').value = arguments[0]", log)
    press(page, Keys.TAB, Keys.ENTER)
    assert page.outcome() == answer_of(cli, write(log))
    for run, dropped in (page.run, HOT), (page.in_report, HOT.with_name("drained.log")):
        assert run(DROP, dropped.read_text(), dropped.name) == [False, False]
        page.until(f"$('log-name').textContent === '{dropped.name}'")
        assert page.outcome() == answer_of(cli, dropped)


def test_a_zip_and_several_files_whatever_their_names(page, cli, write):
    logs = [write(traffic((n, n + 1, PYLON)), name) for n, name in enumerate(["-", "--help", "351#00"])]
    with zipfile.ZipFile("logs.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in [*logs, write("no log", "notes.txt")]:
            archive.write(name)
    for names in ["logs.zip"], logs:
        assert page.check(*names) == answer_of(cli, *(f"./{name}" for name in names))
        assert page.rows() and page["found"].text == "18 frames"


def test_hostile_names_stay_text(page, cli, write):
    name = "<img src=x onerror=document.title=1>'\"$&.log"
    frames = [*PYLON[:5], "35E#" + b"<h6>&lt;".hex()]
    write(traffic((0, 5, frames), channel="</script><h6>") + traffic((5, 9, frames)), name)
    page.fill("options", pattern=(pattern := r"\((?P<time>\S+)\) (?P<channel>\S+) (?P<id>\w+)#(?P<data>\w+)"))
    assert page.check(name) == answer_of(cli, name, "--pattern", pattern)
    assert "<h6>&lt;" in page["answer"].text
    assert page["log-name"].text == name
    assert "</script><h6>" in page.rows()[5][1] and "<h6>&lt;" in page.rows()[5][4]
    elements = "return document.querySelectorAll('h6, img').length"
    assert page.run(elements) == page.in_report(elements) == 0
    assert name in page.in_report("return document.body.innerText")


@pytest.mark.parametrize(
    "content", [b"", b"Dear <b>support</b>,\n", bytes(range(256)) * 9, b"PK\3\4 and no more"], ids=len
)
def test_bad_input_gets_the_command_lines_message(page, cli, write, content):
    assert f"bmsdbc: {page.check(write(content))}" == cli("check", "test.log").said
    assert not page["result"].is_displayed()


@pytest.mark.parametrize("content", [b"\xd0\xcf\x11\xe0", b"MDF     4.10    "], ids=["xls", "mf4"])
def test_it_says_what_it_cannot_read(page, write, content):
    page.check(write(content + bytes(600)))
    assert "cannot read spreadsheets or MF4" in page["problem"].text


def test_a_log_over_the_limit_is_refused_also_if_it_is_packed(page, write):
    content = bytes(50_000_001)
    assert page.check(write(content)).startswith("The log has 50.1 MB. This page takes up to 50 MB.")
    with zipfile.ZipFile("large.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in "ab":
            archive.writestr(name, content[:26_000_000])
    for name in "large.zip", write(gzip.compress(content, 1), "large.gz"):
        assert "takes up to 50 MB" in page.check(name)
    Path("test.log").unlink()


def test_a_long_check_shows_progress_and_can_be_cancelled(page, cli, write):
    page.choose(write(traffic((0, 80_000, PYLON))))
    page.until("$('bar').value > 0")
    assert re.fullmatch(r"Reading: [\d,]+ frames so far", page["step"].text)
    page["cancel"].click()
    assert not any(page[part].is_displayed() for part in ("working", "result", "problem"))
    assert page.check(HOT) == answer_of(cli, HOT)


@pytest.mark.parametrize(
    "names", [{"battery": "US5000", "inverter": "Sol-Ark 15K"}, {"code": "F58"}, {"battery": "<b>none</b>"}], ids=str
)
def test_the_guide_is_the_command_lines(page, cli, names):
    page["guide-tab"].click()
    page.fill("devices", **names)
    page["devices"].find_element("tag name", "button").click()
    page.until("!/^(Starting|Looking)/.test($('guide-status').textContent)")
    expected = cli("guide", *(f"--{name}={value}" for name, value in names.items()))
    shown = page["advice"].text.replace(" Wire ", " ") or f"bmsdbc: {page['guide-status'].text}"
    assert re.findall(r"\w+", shown) == re.findall(r"\w+", expected.out or expected.err)


def test_every_inverter_on_offer_is_known(page, cli):
    names = page.run("return [...$('options').inverter.options].map(option => option.value).filter(Boolean)")
    assert len(names) > 15
    assert all(cli("check", *PYLON, "--inverter", name).status != 2 for name in names)


# Each way to send settles once the browser has either sent or refused.
SEND = """const url = arguments[0];
const settled = one => new Promise(done => one.onload = one.onerror = one.onmessage = done);
const inWorker = `fetch("${url}worker", {mode: "no-cors"}).catch(() => {}).then(() => postMessage(0))`;
return Promise.allSettled([
  fetch(url + "fetch", {mode: "no-cors"}),
  import(url + "import"),
  settled(Object.assign(new Image(), {src: url + "image"})),
  settled(new WebSocket(url.replace("http", "ws") + "socket")),
  settled(Object.assign(document.head.appendChild(document.createElement("iframe")), {src: url + "frame"})),
  settled(new Worker(`data:text/javascript,${encodeURIComponent(inWorker)}`, {type: "module"})),
]).then(() => true)"""


def test_the_policy_blocks_requests_and_a_static_host_serves_one_file(opened, built, cli):
    asked, browser = [], opened.browser

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_request(self, *_):
            asked.append(self.path)

    (built.parent / "open.html").write_text('<link rel="icon" href="data:,">no policy')
    handler = functools.partial(Handler, directory=built.parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url, first_tab = f"http://127.0.0.1:{server.server_port}/", browser.current_window_handle
        try:
            browser.delete_network_conditions()
            opened.run("$('options').reset()")
            opened.check(HOT)
            assert opened.run(SEND, url) and opened.in_report(SEND, url)
            assert asked == []

            browser.switch_to.new_window()
            hosted = Page(browser, url + built.name)
            assert hosted.check(HOT) == answer_of(cli, HOT)
            assert hosted.run(SEND, url) and hosted.in_report(SEND, url)
            assert asked == ["/bmsdbc.html"]

            Page(browser, (built.parent / "open.html").as_uri()).run(SEND, url)
            assert set(asked[1:]) == {"/fetch", "/import", "/image", "/socket", "/frame", "/worker"}
        finally:
            server.shutdown()
            browser.switch_to.window(first_tab)
            browser.set_network_conditions(offline=True, latency=0, throughput=-1)
            browser.get_log("browser")
