"""What a rule is. Each system of batteries gets its own instance of every rule."""

from collections.abc import Iterable, Sequence

from bmsdbc.analysis.findings import Finding
from bmsdbc.battery.device import Device
from bmsdbc.battery.stream import Stream
from bmsdbc.battery.systems import System
from bmsdbc.protocol.model import Definition, Message


class Rule:
    """It sees the frames once, in order, and keeps a bounded amount about them."""

    needs_time = False
    changes_only = False
    """It is shown a battery's frame only if that differs from the last one of its ID."""

    def __init__(self, system: System) -> None:
        self.system = system

    def wants(self, message: Message) -> bool:
        raise NotImplementedError

    def see(self, time: float, stream: Stream, device: Device) -> None:
        """`time` is NaN in a log without times; a rule that `needs_time` is then not called."""
        raise NotImplementedError

    def pause(self, time: float) -> None:
        """The log breaks off here, and goes on at another time. Nothing is known about what lies between."""

    def findings(self, end: float, candidates: Sequence[Definition]) -> Iterable[Finding]:
        """Called once, at the end. `candidates` are the protocols that fit the system equally well."""
        raise NotImplementedError
