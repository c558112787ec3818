"""The HTML report: one file that needs no network."""

from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

import jinja2

from bmsdbc.analysis.causes import by_cause
from bmsdbc.analysis.checker import Diagnosis
from bmsdbc.analysis.findings import episodes
from bmsdbc.battery.timeline import Timeline
from bmsdbc.frame import is_date
from bmsdbc.logs.source import Source
from bmsdbc.report import plots
from bmsdbc.report.excerpts import Excerpts
from bmsdbc.report.recording import Recording
from bmsdbc.wording import duration, listed, moment, printable

AT_THE_TOP = 4
"""Batteries without an address. All others are folded."""


def render(
    diagnosis: Diagnosis,
    recording: Recording,
    timeline: Timeline,
    sources: Sequence[Source],
    summary: Iterable[tuple[str, str]],
    plotly_js: str,
) -> str:
    """`summary` has labelled rows on what was read, and `plotly_js` is the text of that library."""
    paths = {source.name: Path(source.name) for source in sources}
    parts = 1 if len({path.name for path in paths.values()}) == len(paths) else 2
    names = {name: "/".join(path.parts[-parts:]) for name, path in paths.items()}

    def finalize(value: object) -> object:
        if type(value) is not str:
            return value
        for path, name in names.items():  # the report is sent to others, who need not see the sender's folders
            value = value.replace(path, name)
        return printable(value)

    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, finalize=finalize
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    rows = [("name", listed(list(names.values()), 50)), *_time_rows(timeline), *summary]
    rows += [("damaged", problem) for source in sources for problem in source.tally.problems]

    batteries = diagnosis.batteries
    whole = [battery for battery in batteries if battery.kind != "Module"]
    top = [battery for battery in whole if not any(battery.address.values())][:AT_THE_TOP] or (whole or batteries)[:1]
    folded = [battery for battery in batteries if battery not in top]
    numbers = {(b.protocol, b.channel, *b.address.items()): number for number, b in enumerate(folded, 1)}
    places = {
        key: numbers.get((key.system.definition.name, key.system.channel, *key.device.address.items()), 0)
        for key, series in recording.series.items()
        if series.count
    }
    # The findings give a log's own seconds, and so does the axis for as long as those can be read.
    zero = (timeline.zero or 0) if timeline.duration > 3600 else 0
    figure = {
        "lines": plots.lines(recording.series, places, diagnosis.findings),
        "marks": plots.marks(diagnosis.findings),
        "panels": list(plots.PANELS),
        "axis": "frame number" if timeline.now is None else "date" if is_date(zero + timeline.now) else "seconds",
        "zero": zero,
        "setBy": timeline.set_by,
    }
    return environment.get_template("page.html.j2").render(
        title=listed(list(names.values()), 3),
        version=version("bmsdbc"),
        summary=rows,
        diagnosis=diagnosis,
        causes=by_cause(diagnosis.findings),
        excerpt=Excerpts(recording, diagnosis.findings).of,
        episodes=episodes,
        top=top,
        folded=folded,
        figure=figure if places else None,
        unplotted=len(recording.unplotted),
        library=plotly_js,
    )


def _time_rows(timeline: Timeline) -> list[tuple[str, str]]:
    zero = f"; 0 s is {moment(timeline.zero)}" if timeline.zero else ""
    text = f"{moment(timeline.start)} to {moment(timeline.end)} ({duration(timeline.duration)}){zero}"
    return [] if timeline.now is None else [("time", text)]
