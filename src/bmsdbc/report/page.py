"""The HTML report: one file that needs no network."""

from collections.abc import Sequence
from pathlib import Path

import jinja2
from plotly.offline import get_plotlyjs

from bmsdbc.analysis.causes import by_cause
from bmsdbc.analysis.checker import Checker, Diagnosis
from bmsdbc.frame import is_date
from bmsdbc.report.plots import figure
from bmsdbc.report.series import Recorder
from bmsdbc.wording import printable


def render(title: str, summary: Sequence[tuple[str, str]], checker: Checker, diagnosis: Diagnosis) -> str:
    """`checker` must have run with the `Recorder`."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    timeline, recorders = checker.timeline, checker.rules(Recorder)
    # The findings give a log's own seconds, and so does the axis for as long as those can be read.
    zero = (timeline.zero or 0) if timeline.duration > 3600 else 0
    plots = figure(recorders, diagnosis.findings)
    return environment.get_template("page.html.j2").render(
        title=title,
        summary=summary,
        diagnosis=diagnosis,
        causes=by_cause(diagnosis.findings),
        figure=plots,
        unplotted=sum(not recorder.is_plotted for recorder in recorders),
        axis="frame number" if timeline.now is None else "date" if is_date(zero + timeline.now) else "seconds",
        zero=zero,
        set_by=timeline.set_by,
        library=get_plotlyjs() if plots else "",
    )
