"""One channel at the end of the log: its batteries, its inverter, and all its IDs."""

from dataclasses import dataclass

from bmsdbc.analysis.inverter import Inverter
from bmsdbc.analysis.traffic import Ids
from bmsdbc.battery.systems import System
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.model import Definition


@dataclass(frozen=True)
class BusSummary:
    channel: str | None
    ids: Ids
    """Without the queries that we sent ourselves."""
    systems: list[System]
    """Those that a switch ended too."""
    inverter: Inverter

    @property
    def batteries(self) -> list[System]:
        """The systems in which a battery speaks to the inverter at the end."""
        return [system for system in self.systems if not system.ended_by and system.linked()]

    @property
    def has_inverter(self) -> bool:
        read = (heard.message for heard in self.ids.values() if heard.message)
        return bool(self.inverter.signs) or any(not message.from_battery for message in read)

    @property
    def has_only_inverter(self) -> bool:
        others = (heard.message for key, heard in self.ids.items() if key not in self.inverter.keys)
        return all(message and not message.from_battery for message in others)

    def unread_from(self, definition: Definition) -> list[FrameKey]:
        """The required frames and the replies of a battery of this dialect that came, but were not read."""
        places = {key: definition.find(key) for key, heard in self.ids.items() if not heard.message}
        return [key for key, place in places.items() if place and (place[0].required or place[0].reply_to)]

    @property
    def without_a_battery(self) -> str:
        """How to say that none was found."""
        has_unread = any(not heard.message and key not in self.inverter.keys for key, heard in self.ids.items())
        return "No frame could be read as a battery's" if has_unread else "Only the inverter is heard"
