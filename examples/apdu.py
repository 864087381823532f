"""Commands and answers for the examples, over any kind of reader."""

import abc


class CardLost(Exception):
    """The card left before it answered, so the command may or may not have run."""

    def __init__(self, link: "Link") -> None:
        super().__init__("the card has left")
        self.link = link


class Declined(Exception):
    """The transaction cannot go on with this card."""


class Refused(Declined):
    """The card answered with a status word other than 9000."""

    def __init__(self, command: bytes, status: int) -> None:
        super().__init__(f"{command[:4].hex().upper()} was refused with {status:04X}")
        self.status = status


class Link(abc.ABC):
    """A reader with its card."""

    @abc.abstractmethod
    def wait_for_card(self, seconds: float = 20) -> None:
        """Connects to the card; after CardLost, to the one that is presented next."""

    @abc.abstractmethod
    def transmit(self, command: bytes) -> bytes:
        """Sends one APDU as it is, and returns data and status word."""

    def send(self, *parts: str | bytes, size: int | None = None) -> bytes:
        """Sends the APDU that the parts (bytes or hex) make, and returns its data. It must get 9000, and that size."""
        command = b"".join(bytes.fromhex(part) if isinstance(part, str) else part for part in parts)
        answer = self.transmit(command)
        if answer[-2:-1] == b"\x6c":  # T=0: the wrong Le
            answer = self.transmit(command[:-1] + answer[-1:])
        for _ in range(8):  # T=0: more data is waiting. A faulty card may say so for ever
            if answer[-2:-1] != b"\x61":
                break
            answer = answer[:-2] + self.transmit(bytes.fromhex("00C00000") + answer[-1:])
        if answer[-2:] != b"\x90\x00":
            raise Refused(command, int.from_bytes(answer[-2:], "big"))
        if size is not None and len(answer) - 2 != size:
            raise Declined(f"the answer to {command[:4].hex().upper()} has {len(answer) - 2} bytes, not {size}")
        return answer[:-2]


def yuan(fen: bytes) -> str:
    """Formats a big-endian amount."""
    return "{}.{:02}".format(*divmod(int.from_bytes(fen, "big"), 100))
