"""Speed and memory, as ratios of whole processes within one run: python -m tests.benchmark [--quick] [PART...]

It needs Linux, the extra `dev`, 3 GB of scratch space, and `pip install hilspy` for that comparison.
The part `page` needs npm and Chromium.
"""

import argparse
import importlib.util
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmark import traffic
from tests.browser import chromium
from tests.bus.adapters import FakeAdapter, slcan
from tests.page.driver import Page
from tests.support import BMSDBC, ROOT

# A process inherits its parent's peak memory, so each is started from this small one.
METER = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
print(os.wait4(child.pid, 0)[2].ru_maxrss / 1024, time.perf_counter() - start)
"""
WITHOUT_POLARS = [sys.executable, "-c", "import sys; sys.modules['polars'] = None; import bmsdbc.__main__"]


def start(command):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", METER, *map(str, command)], **pipes)


def finish(child, frames=None, says=""):
    """Megabytes at the peak, and seconds. It makes sure that the work was done."""
    out, err = child.communicate()
    assert frames is None or f"{frames:,} decoded" in err, err
    assert says in " ".join(err.split()), err
    return tuple(map(float, out.split()))


def peer(name, log):
    return [sys.executable, Path(__file__).with_name("peers.py"), name, log, ROOT / "dbc/pylon_lv_v1_3.dbc"]


def compare(title, ours, theirs, frames, rounds):
    """The two take turns, so that a busy moment slows both."""
    times = [[finish(start(command), frames)[1] for command in (ours, theirs)] for _ in range(rounds)]
    ratios = [other / own for own, other in times]
    spread = f"({min(ratios):.2f} to {max(ratios):.2f})"
    print(f"{title:<58} {statistics.median(ratios):5.2f} times as fast {spread}", flush=True)


def speed(folder, frames, rounds):
    real = traffic.write_asc(folder / "real.asc", traffic.realistic(), frames)
    noise = traffic.write_asc(folder / "random.asc", traffic.random_payloads(), frames // 5)
    export, jsonl = [*BMSDBC, "export", real, "-o", folder / "tables"], [*BMSDBC, "decode", "--format", "jsonl"]
    compare("export against python-can and cantools", export, peer("loop", real), frames, rounds)
    if importlib.util.find_spec("hilspy"):
        compare("export against hilspy", export, peer("hilspy", real), frames, 3 * rounds)
    else:
        print("hilspy is not installed")
    compare("JSON lines against the loop, realistic", [*jsonl, real], peer("loop_json", real), frames, rounds)
    named = [*jsonl, "-p", "pylon_lv_v1_3", noise]  # detection rightly refuses random payloads
    compare("JSON lines against the loop, random payloads", named, peer("loop_json", noise), frames // 5, rounds)


def checking(folder, frames, rounds):
    real = traffic.write_asc(folder / "real.asc", traffic.realistic(), frames)
    for title, command in {
        "check against python-can and cantools": [*BMSDBC, "check", real],
        "report against the same": [*BMSDBC, "report", real, "-o", folder / "report.html"],
        "check without polars against the same": [*WITHOUT_POLARS, "check", real],
    }.items():
        compare(title, command, peer("loop", real), frames, rounds)


def growth(folder, frames, rounds):
    logs = [traffic.write_asc(folder / f"{n}.asc", traffic.realistic(), n) for n in (frames, 10 * frames)]
    for title, command in {
        "export -o DIR/": [*BMSDBC, "export", "-o", folder / "tables"],
        "export -o FILE.parquet": [*BMSDBC, "export", "-o", folder / "wide.parquet"],
        "decode --format jsonl": [*BMSDBC, "decode", "--format", "jsonl"],
        "check": [*BMSDBC, "check"],
        "check without polars": [*WITHOUT_POLARS, "check"],
        "report": [*BMSDBC, "report", "-o", folder / "report.html"],
    }.items():
        (small, short), (large, long) = (finish(start([*command, log]), int(log.stem)) for log in logs)
        print(
            f"{title:<26} {small:4.0f} MB; ten times the log: {large:4.0f} MB, {long / short:4.1f} times as long",
            flush=True,
        )


def start_up(folder, frames, rounds):
    commands = [*BMSDBC, "decode", ROOT / "docs/examples/log.asc"], [sys.executable, "-c", "import cantools"]
    ratios = [finish(start(commands[0]), 6)[1] / finish(start(commands[1]))[1] for _ in range(5 * rounds)]
    print(f"a small log with detection takes {statistics.median(ratios):.2f} times as long as import cantools")


def full_bus(folder, frames, rounds):
    """4000 frames a second through slcan. A real adapter cannot wait, so the sender must never be held up."""
    lines = (slcan(f"{frame_id:03X}#{data.hex()}") for cycle in traffic.realistic() for frame_id, data in cycle)
    for command in "decode", "monitor":
        for seconds in (frames // 100_000, frames // 25_000):
            record = folder / f"{command}{seconds}.log"
            with FakeAdapter() as adapter:
                child = start([*BMSDBC, command, *adapter.options, "--duration", seconds + 2, "--record", record])
                adapter.wait_until_open()
                began, worst = time.monotonic(), 0
                for tick in range(100 * seconds):
                    time.sleep(max(0, began + tick / 100 - time.monotonic()))
                    adapter.send(b"".join(next(lines) for _ in range(40)))
                    worst = max(worst, time.monotonic() - began - tick / 100)
                memory, _ = finish(child, 4000 * seconds)
            lost = 4000 * seconds - record.read_bytes().count(b"\n")
            print(
                f"{command:<8} {seconds:3} s: {lost} lost, {memory:.0f} MB, sender at worst {worst:.2f} s late",
                flush=True,
            )


def limits(folder, frames, rounds):
    """Inputs at and beyond each limit, against the README's log of six frames."""
    small = [*BMSDBC, "check", ROOT / "docs/examples/log.asc"]
    for title, (content, says) in {
        "20 MB of noise": (random.Random(3).randbytes(20_000_000), "binary file"),
        "a zip of 100,000 files": (traffic.zipped(100_000), "more than 10,000 files"),
        "a tar of 5 GB": (traffic.large_tar(5 * 10**9), "more than 4 GB"),
        "100,000 IDs": (traffic.many_ids(100_000), "distinct IDs"),
        "257 channels": (traffic.many_channels(257), "more than 256 channels"),
        "a zip of 100 files": (traffic.zipped(100), "1,400 decoded"),
        "a zip of 1,000 files": (traffic.zipped(1000), "14,000 decoded"),
        "10,000 IDs": (traffic.many_ids(10_000), "10,000 unknown"),
        "256 channels": (traffic.many_channels(256), "3,584 decoded"),
    }.items():
        (log := folder / "log").write_bytes(content)
        runs = [(finish(start([*BMSDBC, "check", log]), says=says), finish(start(small), 6)) for _ in range(rounds)]
        ratio = statistics.median(own[1] / other[1] for own, other in runs)
        print(f"check, {title:<24} {runs[0][0][0]:4.0f} MB, {ratio:4.1f} times as long ({says})", flush=True)


def switching(folder, frames, rounds):
    """A tenth of the frames, from a battery that changes its dialect every 6 s, against one that never does."""
    count = frames // 420 * 42  # whole turns
    logs = [traffic.write_asc(folder / f"{n}.asc", traffic.switching(n), count) for n in (6, 10**9)]
    for command in ["check"], ["export", "-o", folder / "tables"], ["decode", "--format", "jsonl"]:
        times = [[finish(start([*BMSDBC, *command, log]), count)[1] for log in logs] for _ in range(rounds)]
        print(
            f"{command[0]:<8} {statistics.median(own / steady for own, steady in times):4.1f} times as long", flush=True
        )


def page(folder, frames, rounds):
    """Each round opens the page in a new browser. The log is nearly the largest that it takes, or a tenth of that."""
    built = folder / "bmsdbc.html"
    subprocess.run([sys.executable, "-m", "codegen", "--page", built], cwd=ROOT, check=True)
    log = traffic.write_asc(folder / "real.asc", traffic.realistic(), frames // 4)
    logs = {"the example, from opening the page": ROOT / "docs/examples/hot.log", f"{frames // 4:,} frames": log}
    times = {title: [] for title in logs}
    for _ in range(rounds):
        with chromium() as browser:
            began, opened = time.perf_counter(), Page(browser, built.as_uri())
            for title, path in logs.items():
                assert "This is a battery" in opened.check(path)
                own = time.perf_counter() - began
                opened.in_report("")  # so that the plots are drawn before the next is timed
                _, native = finish(start([*WITHOUT_POLARS, "report", path, "-o", folder / "report.html"]))
                times[title].append((own, own / native))
                began = time.perf_counter()
    for title, pairs in times.items():
        seconds, ratio = map(statistics.median, zip(*pairs, strict=True))
        size = logs[title].stat().st_size / 1e6
        print(f"{title} ({size:.2f} MB): {seconds:.1f} s, {ratio:.1f} times as long as report without polars")


PARTS = {part.__name__: part for part in (speed, checking, growth, start_up, full_bus, limits, switching, page)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--quick", action="store_true", help="a tenth of the frames, and one round")
    arguments = parser.parse_args()
    for name in arguments.parts or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[name](Path(scratch), *((300_000, 1) if arguments.quick else (3_000_000, 3)))
