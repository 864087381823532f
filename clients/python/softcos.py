"""A client of softcos's reader port, version 1, for Python 3.8 and later. It knows no card.

    with softcos.Reader(0) as card:     # under: softcos run t-union psam -- python3 ...
        card.reset()
        answer = card.transmit(command)

For pytest, put `from softcos import cards` in conftest.py: the fixture `cards` gives each test fresh cards.
"""

from __future__ import annotations

import json
import os
import socket
import struct
import sys
from typing import Iterator
from urllib.parse import quote

_HELLO, _WAIT, _RESET, _UID, _TRANSMIT, _REASON = range(6)
_NO_CARD, _TIMEOUT = -1, -4
_VERSION, _MAX_BODY, _FOREVER, _GREETING_SECONDS = 1, 0x20000, 0xFFFFFFFF, 10


class CardLost(Exception):
    """The reader is empty, or the card has left: a command may or may not have run."""


class NoServer(ConnectionError):
    """softcos cannot be reached, or refuses the token."""


class Reader:
    """One reader, counted from 0, for one thread at a time. Any call connects, or connects again.

    The address (HOST:PORT) and the token default to the variables SOFTCOS_READERS and SOFTCOS_TOKEN.
    """

    def __init__(self, number: int, address: str | None = None, token: str | None = None) -> None:
        if not 0 <= number <= 0xFFFF:
            raise ValueError(f"there is no reader {number}")
        self.number = number
        self._address = os.environ.get("SOFTCOS_READERS", "") if address is None else address
        self._token = os.environ.get("SOFTCOS_TOKEN", "") if token is None else token
        self._socket: socket.socket | None = None

    def wait(self, present: bool = True, seconds: float | None = None) -> bool:
        """Waits until a card is present, or has left, and returns False if the time ran out.

        A card that was swapped for another since the last wait or reset has left.
        """
        milliseconds = _FOREVER if seconds is None else int(min(max(seconds * 1000, 0), _FOREVER))
        return self._call(_WAIT, struct.pack(">?I", present, milliseconds))[0] != _TIMEOUT

    def reset(self) -> bytes:
        """Begins a tap: resets the card, and returns its answer to reset."""
        return self._call(_RESET)[1]

    def uid(self) -> bytes:
        """Returns a contactless card's UID. A contact card's is empty."""
        return self._call(_UID)[1]

    def transmit(self, command: bytes | bytearray | list[int]) -> bytes:
        """Sends a command as it is, and returns data and status word. Once the card is lost it fails until reset."""
        if len(command) > _MAX_BODY:
            raise ValueError(f"a command of {len(command)} bytes is too long")
        return self._call(_TRANSMIT, bytes(command))[1]

    def reason(self) -> str:
        """Says why the card last refused a command, or why one last failed."""
        return self._call(_REASON)[1].decode(errors="replace")

    def close(self) -> None:
        """Closes the connection."""
        if self._socket:
            self._socket.close()
            self._socket = None

    def __enter__(self) -> Reader:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _call(self, call: int, body: bytes = b"") -> tuple[int, bytes]:
        try:
            result, reply = _exchange(self._socket or self._connect(), call, self.number, body)
        except (OSError, UnicodeError) as error:
            self.close()
            raise NoServer(f"cannot use softcos at SOFTCOS_READERS={self._address}: {error}") from None
        except BaseException:  # such as Ctrl-C in a wait, whose reply must not be taken for the next call's
            self.close()
            raise
        if result == _NO_CARD:
            raise CardLost(reply.decode(errors="replace"))
        return result, reply

    def _connect(self) -> socket.socket:
        host, _, port = self._address.strip().rpartition(":")
        if not host or not port.isdecimal() or int(port) > 0xFFFF:
            raise OSError('start this program with "softcos run", or give it the address of "softcos serve --readers"')
        self._socket = link = socket.create_connection((host.strip("[]"), int(port)), _GREETING_SECONDS)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        link.sendall(b"softcos\n")
        _exchange(link, _HELLO, _VERSION, self._token.encode())
        link.settimeout(None)
        return link


def _exchange(link: socket.socket, call: int, number: int, body: bytes) -> tuple[int, bytes]:
    link.sendall(struct.pack(">HHI", call, number, len(body)) + body)
    result, length = struct.unpack(">iI", _receive(link, 8))
    if length > _MAX_BODY:
        raise OSError("this is not the reader port")
    reply = _receive(link, length)
    if result not in (0, _NO_CARD, _TIMEOUT):
        raise OSError(reply.decode(errors="replace"))
    return result, reply


def _receive(link: socket.socket, length: int) -> bytes:
    received = b""
    while len(received) < length:
        more = link.recv(length - len(received))
        if not more:
            raise OSError("the connection was closed")
        received += more
    return received


class Card(Reader):
    """A reader whose card a test can also move and spoil, through the control API."""

    def __init__(self, number: int, name: str) -> None:
        super().__init__(number)
        self.name = name

    def remove(self) -> None:
        """Takes the card out."""
        self._control("remove")

    def insert(self) -> None:
        """Puts the card in."""
        self._control("insert")

    def tear(self, on: str, after: bool = False) -> None:
        """Takes the card out before, or after, it runs the next command that starts with that hex. It stays out."""
        self.fault("tear-after" if after else "tear-before", on)

    def fault(self, kind: str, on: str, **fields: str | int) -> None:
        """Arms any rule of the control API, such as fault("status", "8054", status="9302")."""
        self._control("faults", json.dumps({"kind": kind, "on": on, **fields}).encode())

    def _control(self, action: str, body: bytes = b"") -> None:
        _post(f"cards/{quote(self.name, safe='')}/{action}", body)


def _post(route: str, body: bytes) -> bytes:
    import urllib.error  # here, since a terminal that never tests need not wait for them to load
    import urllib.request

    control = os.environ.get("SOFTCOS_CONTROL", "").rstrip("/")
    if not control:
        raise NoServer("SOFTCOS_CONTROL is not set; start the tests as: softcos run CARD... -- pytest")
    headers = {"Authorization": "Bearer " + os.environ.get("SOFTCOS_TOKEN", "")}
    scheme = "" if "://" in control else "http://"
    request = urllib.request.Request(f"{scheme}{control}/v1/{route}", body, headers)
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
            return bytes(response.read())
    except urllib.error.HTTPError as error:
        raise ValueError(f"softcos refused {route}: {error.read().decode(errors='replace').strip()}") from None
    except OSError as error:
        raise NoServer(f"cannot use softcos at SOFTCOS_CONTROL={control}: {error}") from None


def fresh_cards() -> list[Card]:
    """Makes every card as it was served, in its reader and with no rules, and returns them in order."""
    return [Card(number, card["name"]) for number, card in enumerate(json.loads(_post("reset", b"")))]


if "pytest" in sys.modules:
    import pytest

    @pytest.fixture
    def cards() -> Iterator[list[Card]]:
        """The cards of `softcos run`, in order, as they were served."""
        if int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1")) > 1:
            pytest.fail("parallel workers would reset each other's cards; give each its own run", pytrace=False)
        fresh = fresh_cards()
        yield fresh
        for card in fresh:
            card.close()
