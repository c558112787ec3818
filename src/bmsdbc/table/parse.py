"""Logs to chunks. Plain lines of the commonest syntaxes are parsed in columns; all others go to the ordinary parser.

So the two paths cannot disagree on a damaged or unusual line: only one of them ever reads it.
"""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import polars as pl

from bmsdbc.frame import MAX_EXTENDED_ID, MAX_STANDARD_ID, Frame
from bmsdbc.logs.lines import MAX_LINE
from bmsdbc.logs.parser import Parser
from bmsdbc.logs.reader import NeedsMoreLines
from bmsdbc.logs.source import LogFile, Source
from bmsdbc.logs.syntax import Syntax
from bmsdbc.logs.syntaxes import FALSE, TRUE
from bmsdbc.table.chunk import Chunk

TEXT_AT_ONCE = 6 << 20
_BATCH = 50_000
_AHEAD = 4
_H, _S, _SECONDS = "[0-9A-Fa-f]", r"[ \t]", r"-?[0-9]+(?:\.[0-9]+)?"
_PLAIN = {
    "Vector ASC": (
        _SECONDS,
        " ",
        rf" *(?P<channel>[0-9]+){_S}+(?P<id>[A-Fa-f]*[0-9]{_H}*)(?P<extended>[xX])?{_S}+[RT]x{_S}+d{_S}+"
        rf"(?P<length>[0-8]){_S}(?P<data>[0-9A-Fa-f \t]*)(?:Length = [0-9]+ BitCount = [0-9]+(?: ID = [0-9]+x?)?)?",
    ),
    "candump -L": (
        rf"\({_SECONDS}\)",
        " ",
        rf" *(?P<channel>[A-Za-z0-9_][A-Za-z0-9_./:-]{{0,39}}) +(?P<id>{_H}{{3}}(?:{_H}{{5}})?)"
        rf"#(?P<data>{_H}*)(?: [RT]?)?",
    ),
    "SavvyCAN CSV": (
        "-?[0-9]+",
        ",",
        rf"(?P<id>{_H}{{1,8}}),(?:(?P<extended>{TRUE})|{FALSE}),(?:[RT]x,)?(?P<channel>[0-9]+),(?P<length>[0-8])"
        rf"(?P<data>(?:,{_H}{{1,2}})*),*",
    ),
}
"""The plainest form of a line: its time, the separator behind that, and the rest. Such patterns are fast in polars."""


def chunks(source: Source) -> Iterator[Chunk]:
    if not isinstance(source, LogFile) or source.live:
        yield from _gathered(source.batches())
    else:
        yield from source.concluded(filter(None, _file_chunks(source)))


def _file_chunks(log: LogFile) -> Iterator[Chunk]:
    first = next(pieces := log.pieces(), "")
    everything: Iterator[Any] = itertools.chain([first], pieces)
    yield from _text_chunks(log.parser, everything) if isinstance(first, str) else _gathered(everything)


def _gathered(batches: Iterable[list[Frame]]) -> Iterator[Chunk]:
    frames: list[Frame] = []
    for batch in batches:
        frames += batch
        if len(frames) >= _BATCH:
            yield Chunk.of(frames)
            frames = []
    yield Chunk.of(frames)


@dataclass(frozen=True)
class _Parsed:
    syntax: Syntax
    lines: int
    frames: pl.DataFrame
    """`line`, `time` and `body`."""
    bodies: pl.DataFrame
    others: pl.DataFrame
    """`line` and `text`."""


def _is_plain(parser: Parser, syntax: Syntax) -> bool:
    """Whether the next line of this syntax means no more than it says."""
    header = parser.header
    in_other_table = header.table is not None and header.table.row_syntax is not syntax
    return not (header.decimal or header.clock.relative or in_other_table or parser.waiting)


def _text_chunks(parser: Parser, texts: Iterator[str]) -> Iterator[Chunk]:
    """The text ahead is parsed in other threads, on the guess that its syntax is that of the text before."""
    waiting: deque[tuple[list[str], Future[_Parsed] | None]] = deque()
    with ThreadPoolExecutor(2) as pool:
        while True:
            usual, unit = parser.usual or (None, "")
            syntax = (
                usual
                if usual and usual.name in _PLAIN and unit == usual.time_unit and _is_plain(parser, usual)
                else None
            )
            group = _take(texts, TEXT_AT_ONCE if syntax else 0)
            if group:
                whole = syntax and group[-1].endswith("\n")
                waiting.append((group, pool.submit(_parse, group, syntax) if syntax and whole else None))
            elif not waiting:
                yield Chunk.of(parser.finish())
                return
            while waiting and (len(waiting) > _AHEAD or not group or not syntax):
                group_done, parsed = waiting.popleft()
                yield from _finish(parser, group_done, parsed.result() if parsed else None)


def _take(texts: Iterator[str], size: int) -> list[str]:
    group: list[str] = []
    for text in texts:
        group.append(text)
        if (size := size - len(text)) <= 0:
            break
    return group


def _finish(parser: Parser, group: list[str], parsed: _Parsed | None) -> Iterator[Chunk]:
    if not parsed or not _is_plain(parser, parsed.syntax) or len(parsed.others) > parsed.lines / 2:
        yield from _gathered(map(parser.parse, group))
        return
    first, origin, usual = parser.number + 1, parser.header.clock.origin, parser.usual
    slow: list[tuple[int, Frame]] = []
    done = parsed.lines
    for line, text in parsed.others.iter_rows():
        try:
            if parser.is_unfinished(text := parser.plain(text)):
                raise NeedsMoreLines
            slow += [(line, frame) for frame in parser.read(text, first + line)]
        except NeedsMoreLines:
            done = line  # the parser needs the lines below it
            break
        if not _is_plain(parser, parsed.syntax) or parser.header.clock.origin != origin:
            done = line + 1  # a new header: the lines below it mean something else
            break
    parser.number, parser.usual = first + done - 1, usual
    fast = parsed.frames if done == parsed.lines else parsed.frames.filter(pl.col("line") < done)
    chunk = Chunk(fast.select("time", pl.lit(origin, pl.Float64).alias("origin"), "body"), parsed.bodies)
    if slow:
        chunk = Chunk.joined([chunk, Chunk.of([frame for _, frame in slow])])
        lines = pl.concat([fast["line"], pl.Series([line for line, _ in slow], dtype=pl.UInt32)]).to_frame()
        chunk = Chunk(chunk.frames[lines.select(pl.arg_sort_by("line", maintain_order=True)).to_series()], chunk.bodies)
    yield chunk
    if done < parsed.lines:
        yield Chunk.of(parser.parse("".join(group).split("\n", done)[-1]))


def _parse(group: list[str], syntax: Syntax) -> _Parsed:
    text, head, (form, separator, _) = pl.col("text"), pl.col("head"), _PLAIN[syntax.name]
    parts = text.str.strip_chars_start(" ").str.splitn(separator, 2).struct.rename_fields(["head", "rest"])
    time = head + syntax.time_unit if syntax.time_unit else head if form == _SECONDS else head.str.strip_chars("()")
    is_plain = head.str.contains(f"^{form}$"), pl.col("time").abs() < 1e11, text.str.len_bytes() <= MAX_LINE
    lines = (
        pl.read_lines(b"".join(map(str.encode, group)), name="text", row_index_name="line")
        .with_columns(parts=parts)
        .unnest("parts")
        .with_columns(time=time.cast(pl.Float64, strict=False))
        .with_columns(rest=pl.when(*is_plain).then("rest"))
    )
    # A line shares its body with the first line that has the same rest. Only those first lines are parsed in full.
    first = lines.select(pl.col("line").first().over("rest")).to_series()
    bodies = _bodies(lines.filter(pl.col("line") == first, pl.col("rest").is_not_null()), syntax)
    numbers = pl.repeat(None, len(lines), dtype=pl.UInt32, eager=True)
    body = numbers.scatter(bodies["line"], pl.int_range(len(bodies), dtype=pl.UInt32, eager=True))[first]
    frames = lines.select("line", "time", body=body)
    others = lines[body.is_null().arg_true()].select("line", "text")
    return _Parsed(syntax, len(lines), frames.drop_nulls("body"), bodies.drop("line"), others)


def _bodies(lines: pl.DataFrame, syntax: Syntax) -> pl.DataFrame:
    """The lines that are classic data frames beyond any doubt."""
    groups = syntax.regex.groupindex
    data, frame_id = pl.col("data"), pl.col("id").str.to_integer(base=16, strict=False)
    length = pl.col("length").cast(pl.UInt8, strict=False) if "length" in groups else None
    if syntax.padded and length is not None:
        words = data.str.extract_all("[0-9A-Fa-f]+").list.head(length.fill_null(0))
        digits, whole = words.list.eval(pl.element().str.zfill(2)).list.join(""), pl.lit(True)
    else:
        digits = data.str.replace_all(" ", "", literal=True).str.replace_all("\t", "", literal=True)
        whole = data.str.contains(f"^{_S}*(?:{_H}{{2}}{_S}*)*$")
    extended = frame_id > MAX_STANDARD_ID
    extended |= pl.col("extended").is_not_null() if "extended" in groups else pl.lit(False)
    extended |= (pl.col("id").str.len_bytes() > 4) & syntax.wide_is_extended
    size = data.str.len_bytes() // 2
    return (
        lines.lazy()
        .select("line", pl.col("rest").str.extract_groups(f"^{_PLAIN[syntax.name][2]}$").struct.unnest())
        .filter(whole, frame_id <= MAX_EXTENDED_ID)
        .with_columns(id=frame_id.cast(pl.UInt32, strict=False), extended=extended, data=digits)
        .filter(size <= 8, True if length is None else size == length)
        .select("line", "channel", "id", "extended", "data")
        .collect()
    )
