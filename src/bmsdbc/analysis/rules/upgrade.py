"""`upgrade`: a Pylontech firmware transfer, put together again. It is the one rule that knows a protocol's messages."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from crccheck.crc import Crc16Modbus

from bmsdbc.analysis.episodes import Summary
from bmsdbc.analysis.findings import Finding
from bmsdbc.analysis.rule import Ending, Rule, in_order
from bmsdbc.battery.cycles import Cycles
from bmsdbc.detection.reading import Reading, Route
from bmsdbc.wording import counted, listed

MAX_BLOCK = 512
"""Real blocks have 128 bytes. With 16-bit block numbers this bounds an image at 32 MB."""
MAX_TRANSFERS = 20
ABANDONED_AFTER = 10


def _crc_forms(data: bytes) -> tuple[bytes, bytes]:
    crc = int(Crc16Modbus.calc(data))
    return crc.to_bytes(2, "big"), crc.to_bytes(2, "little")


@dataclass
class _Transfer:
    route: Route
    start: float
    end: float
    size: int | None = None
    blocks: dict[int, bytes] = field(default_factory=dict)
    number: int | None = None
    pending: bytes = b""
    bad: dict[int, str] = field(default_factory=dict)
    """A block leaves this again when it is sent anew and passes."""
    repeats: int = 0
    faults: dict[str, str] = field(default_factory=dict)
    """The first fault of each kind."""
    image_crc: str = ""
    last_reply: str = ""

    def take(self, reading: Reading, name: str) -> None:
        signals = reading.signals
        if name == "UpgradeBlockNumber" and isinstance(number := signals.get("block_number"), int):
            self._begin_block(number)
        elif name == "UpgradeBlockData":
            self.pending = (self.pending + reading.data)[: MAX_BLOCK + 1]
        elif name == "UpgradeBlockCrc" and self.number is not None:
            self._end_block(self.number, reading.data[:2])
        elif name == "UpgradeImageCrc":
            self._end_image(reading.data[:2])
        elif (result := signals.get("result")) is not None:
            self.last_reply = f"{result} to {name.removesuffix('Reply')}"
            if str(result).endswith("_error") and name == "UpgradeBlockReply" and self.number is not None:
                self.bad.setdefault(self.number, f"was refused with {result}")
            elif str(result).endswith("_error"):
                self.faults.setdefault("reply", f"the battery answered {self.last_reply}")

    def _begin_block(self, number: int) -> None:
        due = 1 if self.number is None else self.number + 1
        if number == self.number or number in self.bad:
            self.repeats += 1
        elif number != due and (self.number is not None or self.size is not None):
            self.faults.setdefault("order", f"block {number} came where {due} was due")
        self.number, self.pending = number, b""

    def _end_block(self, number: int, crc: bytes) -> None:
        self.blocks[number] = self.pending
        # Pylontech's updater includes the block number; the document says the data alone, and gives no byte order.
        if crc == _crc_forms(number.to_bytes(2, "big") + self.pending)[0] or crc in _crc_forms(self.pending):
            self.bad.pop(number, None)
        else:
            self.bad[number] = "fails its CRC"

    def _end_image(self, crc: bytes) -> None:
        if self.size is None:
            self.image_crc = "the image CRC cannot be checked"
        elif len(self.image) != self.size:
            self.image_crc = "the image is not whole"
            self.faults.setdefault("size", f"{len(self.image)} bytes came where {self.size} were announced")
        elif crc in _crc_forms(self.image):
            self.image_crc = "the image CRC is right"
        elif crc == b"\0\0":  # the vendor's updater sends this from a little-endian computer
            self.image_crc = "the image CRC was sent as 0000, as the vendor's updater does"
        else:
            self.image_crc = "the image is not sound"
            self.faults.setdefault("crc", "the image fails its CRC")

    @property
    def image(self) -> bytes:
        return b"".join(self.blocks[number] for number in sorted(self.blocks))

    @property
    def is_whole(self) -> bool:
        return len(self.image) == self.size and not self.bad and not self.faults.keys() - {"reply"}

    def finding(self, now: float) -> Finding:
        faults = [f"block {number} {why}" for number, why in self.bad.items()] + list(self.faults.values())
        facts = [f"{self.size:,} bytes announced" if self.size is not None else "its start is not in the log"]
        facts += [f"{counted(len(self.blocks), 'block')} with {len(self.image):,} bytes seen"]
        if self.repeats:
            facts.append(f"{counted(self.repeats, 'block')} sent again")
        if self.image_crc:
            facts.append(self.image_crc)
        elif self.size is not None and now - self.end > ABANDONED_AFTER:
            faults.append("it broke off before the end")
        else:
            facts.append("its end is not in the log")
        if self.last_reply:
            facts.append(f"the last reply was {self.last_reply}")
        episodes = Summary().add(self.start, self.end)
        verdict = f"It failed: {listed(faults, 4)}. " if faults else ""
        story = "; ".join(facts)
        advice = f"{verdict}{story[0].upper()}{story[1:]}."
        finding = episodes.finding(
            "upgrade", "error" if faults else "info", "A firmware transfer ran", advice, self.route
        )
        return replace(finding, address=None)


class Upgrade(Rule):
    def begin(self) -> None:
        self._transfer: _Transfer | None = None
        self._done: list[Finding] = []
        self.image: bytes | None = None
        """The last one that came whole."""

    def watch(self, cycles: Cycles) -> None:
        for time, reading in in_order(one for one in cycles.arrivals if one.stream.route.message.role == "upgrade"):
            self._take(time, reading)

    def _take(self, time: float, reading: Reading) -> None:
        name, size = reading.route.message.name, reading.signals.get("firmware_size")
        if self._transfer and isinstance(size, int):
            if not self._transfer.blocks and not self._transfer.faults:  # the updater is still knocking
                self._transfer = None
            self._finish(float("inf"))
        self._transfer = self._transfer or _Transfer(reading.route, time, time, size if isinstance(size, int) else None)
        self._transfer.end = time
        self._transfer.take(reading, name)

    def _finish(self, now: float) -> None:
        if transfer := self._transfer:
            finding = transfer.finding(now)
            if len(self._done) >= MAX_TRANSFERS:  # from here on the last finding stands for the rest, by the worst
                last = self._done.pop()
                finding = replace(last if last.level == "error" else finding, count=last.count + 1)
            self._done.append(finding)
            self.image = transfer.image if transfer.is_whole else self.image
        self._transfer = None

    def findings(self, ending: Ending) -> Iterator[Finding]:
        self._finish(ending.time)
        yield from self._done
