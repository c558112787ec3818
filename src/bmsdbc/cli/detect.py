"""Tell which protocol a log holds, how sure that is, and why.

examples:
  bmsdbc detect log.asc
  bmsdbc detect log.asc --format json
"""

import argparse
import json
import sys
from collections import defaultdict
from collections.abc import Iterator

from bmsdbc.cli import summary
from bmsdbc.cli.inputs import LISTEN_FOR, Session, add_sources
from bmsdbc.detection.choice import Choice
from bmsdbc.detection.index import defining
from bmsdbc.detection.scoring import Fit
from bmsdbc.detection.side_families import Share
from bmsdbc.frame import id_text
from bmsdbc.wording import counted, listed

RUNNERS_UP_SHOWN = 4
_FAMILIES = {"link": "a second set", "modules": "the modules' frames", "inverter": "the inverter's frames"}
_DIFFERENCES = {
    "sign": "the sign may mean the opposite in",
    "value": "the value differs in",
    "absent": "there is no",
    "extra": "there is also",
}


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
        switches = [
            {"time": s.time, "channel": s.channel, "from": s.before.name, "to": s.after.name} for s in decoder.switches
        ]
        found = {"protocols": names, "choices": list(map(_record, decoder.choices)), "unknown": unknown}
        print(json.dumps(found | {"switches": switches, "uncertain": decoder.uncertain}))
    else:
        print("\n\n".join("\n".join(_text(choice)) for choice in decoder.choices) or "No battery protocol detected.")
        marks = [
            ("uncertain", f"{listed(names, 8)}: {why}") for why, names in summary.uncertain_groups(decoder).items()
        ]
        for label, text in [*summary.switch_rows(decoder), *marks]:
            print(summary.labelled(label, text, 12))
    sys.stdout.flush()
    for problem in summary.damaged_places(session.sources):
        print(problem, file=sys.stderr)
    for label, text in [*summary.nearest_rows(decoder), *summary.frame_rows(decoder, session.sources)]:
        print(summary.labelled(label, text), file=sys.stderr)
    return session.status()


def _evidence(choice: Choice) -> list[str]:
    fit = choice.best
    trend = ["the charge moves as its sign of the current says"] if choice.settled_by_trend else []
    good = [f"0x{id_text(*key)}" for key, verdict in fit.verdicts.items() if not verdict.wrong]
    return [f"{counted(len(good), 'ID')} with plausible values: {listed(good, 16)}", *trend, *fit.hints(in_favour=True)]


def _against_best(choice: Choice) -> list[str]:
    return choice.best.objections + choice.best.hints(in_favour=False)


def _against(fit: Fit, choice: Choice) -> list[str]:
    """What speaks against a rival, and not against the best one too."""
    best = choice.best
    if choice.settled_by_trend and fit.charging_sign and fit.charging_sign != best.charging_sign:
        return ["the charge moves against its sign of the current"]
    missing = [f"0x{id_text(*key)}" for key in best.verdicts if key not in fit.verdicts]
    reasons = [f"it does not define {listed(missing, 8)}"] if missing else []
    reasons += fit.objections + fit.hints(in_favour=False)
    lacking = [f"it lacks this sign: {sign}" for sign in best.hints(True) if sign not in fit.hints(True)]
    return [reason for reason in reasons if reason not in best.objections + best.hints(False)] + lacking


def _foreign_shares(choice: Choice) -> list[Share]:
    return [share for share in choice.beside if share.fit.definition is not choice.best.definition]


def _tie_rows(choice: Choice) -> Iterator[str]:
    """What a tie means for the values shown. Protocols that differ in the same way share a sentence."""
    groups = defaultdict(list)
    for rival in choice.ties:
        found = choice.differences(rival)
        by_kind = {how: [name for name in found if found[name] == how] for how in _DIFFERENCES}
        parts = [f"{_DIFFERENCES[how]} {listed(names, 3)}" for how, names in by_kind.items() if names]
        groups["; ".join(parts) or "the values are the same"].append(rival.name)
    for text, names in groups.items():
        yield f"{listed(names, 14)} {'fits' if len(names) == 1 else 'fit'} as well; {text}"


def _record(choice: Choice) -> dict[str, object]:
    best = choice.best
    return {
        "protocol": best.name,
        "channel": choice.channel,
        "confidence": choice.confidence,
        "evidence": _evidence(choice),
        "against": _against_best(choice),
        "ties": [{"protocol": fit.name, "differences": choice.differences(fit)} for fit in choice.ties],
        "runners_up": [{"protocol": fit.name, "against": _against(fit, choice)} for fit in choice.runners_up],
        "beside": [
            {"protocol": fit.name, "family": fit.family, "ids": sorted(frame_id for frame_id, _ in keys)}
            for fit, keys, _ in _foreign_shares(choice)
        ],
    }


def _text(choice: Choice) -> Iterator[str]:
    best = choice.best
    sureness = "a tie; choose with -p" if choice.ties else choice.confidence
    rows = [("protocol", f"{best.name}: {best.definition.title}")]
    rows += [("channel", choice.channel)] if choice.channel else []
    rows += [("confidence", sureness), *(("tie", text) for text in _tie_rows(choice))]
    rows += [("for", text) for text in _evidence(choice)[:8]] + [
        ("against", text) for text in _against_best(choice)[:8]
    ]
    for share in _foreign_shares(choice):
        ids = listed([f"0x{id_text(*key)}" for key in sorted(share.keys)], 8)
        rows.append(("beside it", f"{share.fit.name} for {_FAMILIES[share.fit.family]}: {ids}"))
    for fit in choice.runners_up[:RUNNERS_UP_SHOWN]:
        rows.append(("runner-up", f"{fit.name}: {'; '.join(_against(fit, choice)[:3])}"))
    if rest := [fit.name for fit in choice.runners_up[RUNNERS_UP_SHOWN:]]:
        rows.append(("worse", listed(rest, 14)))
    return (summary.labelled(label, text, 12) for label, text in rows)
