"""`bus-errors` and `unknown-id`: what is on the bus beside the frames that were read."""

from collections.abc import Iterator, Sequence, Set
from dataclasses import replace

from bmsdbc.analysis.findings import Finding, found
from bmsdbc.detection.index import defining
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.frame import FrameKey, id_text
from bmsdbc.logs.source import Source
from bmsdbc.wording import counted, listed, moment


def bus_errors(sources: Sequence[Source], times_hold: bool) -> Iterator[Finding]:
    """`times_hold` says that the times of the logs are those of the timeline."""
    tallies = [source.tally for source in sources if source.tally.error_frames]
    if count := sum(tally.error_frames for tally in tallies):
        times = [t for tally in tallies for t in (tally.first_error, tally.last_error) if t is not None]
        start, end = (min(times), max(times)) if times and times_hold else (None, None)
        when = "" if start is None or end is None else f" from {moment(start)} to {moment(end)}"
        headline = f"The bus had {counted(count, 'error frame')}{when}."
        advice = "Check that every device has the same bit rate, that each end of the bus has 120 ohms, and the wiring."
        yield replace(found("bus-errors", "warning", headline, advice, None), start=start, end=end, count=count)


def unknown_ids(decoder: Decoder, of_inverter: Set[FrameKey]) -> Iterator[Finding]:
    if keys := sorted(decoder.unknown_ids.keys() - of_inverter):
        count = decoder.unknown - sum(decoder.unknown_ids[key] for key in of_inverter)
        ids = listed([f"0x{id_text(*key)}" for key in keys], 12)
        others = sorted({name for key in keys for name in defining(key)} - set(decoder.decoded))
        advice = "Batteries and inverters send frames of their own"
        advice += f"; some of these IDs are defined in {listed(others, 6)}." if others else "."
        what = f"Not decoded: {ids}, in {counted(count, 'frame')}."
        yield replace(found("unknown-id", "info", what, advice, None, None if keys[1:] else keys[0][0]), count=count)
