"""Tell which protocol a log holds, how sure that is, and why.

examples:
  bmsdbc detect log.asc
  bmsdbc detect log.asc --format json
"""

import argparse
import json
import sys
from collections.abc import Iterator

from bmsdbc.cli import summary
from bmsdbc.cli.inputs import LISTEN_FOR, Session, add_sources
from bmsdbc.detection.detector import Choice
from bmsdbc.detection.index import defining
from bmsdbc.detection.scoring import Fit
from bmsdbc.frame import id_text
from bmsdbc.wording import counted, listed

RUNNERS_UP_SHOWN = 4


def configure(parser: argparse.ArgumentParser) -> None:
    add_sources(parser, protocol=False)
    parser.add_argument("--format", choices=["text", "json"], default="text")


def run(arguments: argparse.Namespace) -> int:
    session = Session(arguments, LISTEN_FOR / 6)
    for _ in session.batches():
        pass
    decoder = session.decoder
    if arguments.format == "json":
        unknown = [
            {"id": key[0], "extended": key[1], "frames": frames, "defined_in": defining(key)}
            for key, frames in sorted(decoder.unknown_ids.items())
        ]
        names = list(dict.fromkeys(choice.best.name for choice in decoder.choices))
        print(json.dumps({"protocols": names, "choices": list(map(_record, decoder.choices)), "unknown": unknown}))
    else:
        print("\n\n".join("\n".join(_text(choice)) for choice in decoder.choices) or "No battery protocol detected.")
    sys.stdout.flush()
    for problem in summary.damaged_places(session.sources):
        print(problem, file=sys.stderr)
    for label, text in [*summary.nearest_rows(decoder), *summary.frame_rows(decoder, session.sources)]:
        print(summary.labelled(label, text), file=sys.stderr)
    return session.status()


def _evidence(fit: Fit) -> list[str]:
    good = [f"0x{id_text(*key)}" for key, verdict in fit.verdicts.items() if not verdict.wrong]
    return [f"{counted(len(good), 'ID')} with plausible values: {listed(good, 16)}", *fit.signs(in_favour=True)]


def _against_best(choice: Choice) -> list[str]:
    return choice.doubts + choice.best.signs(in_favour=False)


def _against(fit: Fit, best: Fit) -> list[str]:
    """What speaks against a rival, and not against the best one too."""
    missing = [f"0x{id_text(*key)}" for key in best.verdicts if key not in fit.verdicts]
    reasons = [f"it does not define {listed(missing, 8)}"] if missing else []
    reasons += fit.doubts + fit.signs(in_favour=False)
    lacking = [f"it lacks this sign: {sign}" for sign in best.signs(True) if sign not in fit.signs(True)]
    return [reason for reason in reasons if reason not in best.doubts + best.signs(False)] + lacking


def _record(choice: Choice) -> dict[str, object]:
    best = choice.best
    return {
        "protocol": best.name,
        "channel": choice.channel,
        "confidence": choice.confidence,
        "evidence": _evidence(best),
        "against": _against_best(choice),
        "ties": [{"protocol": fit.name, "differences": choice.differences(fit)} for fit in choice.ties],
        "runners_up": [{"protocol": fit.name, "against": _against(fit, best)} for fit in choice.runners_up],
    }


def _text(choice: Choice) -> Iterator[str]:
    best = choice.best
    sureness = "a tie; choose with -p" if choice.ties else choice.confidence
    rows = [("protocol", f"{best.name}: {best.definition.title}")]
    rows += [("channel", choice.channel)] if choice.channel else []
    rows += [("confidence", sureness), *(("tie", text) for text in summary.tie_rows(choice))]
    rows += [("for", text) for text in _evidence(best)[:8]] + [("against", text) for text in _against_best(choice)[:8]]
    for fit in choice.runners_up[:RUNNERS_UP_SHOWN]:
        rows.append(("runner-up", f"{fit.name}: {'; '.join(_against(fit, best)[:3])}"))
    if rest := [fit.name for fit in choice.runners_up[RUNNERS_UP_SHOWN:]]:
        rows.append(("worse", listed(rest, 14)))
    return (summary.labelled(label, text, 12) for label, text in rows)
