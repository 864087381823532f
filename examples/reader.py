"""PC/SC readers for the examples, on pyscard. Nothing here knows softcos."""

import os
import sys
import time

from apdu import CardLost, Link, Refused, yuan

__all__ = ["CardLost", "Reader", "Refused", "yuan"]

SYSTEM_PYTHON = "/usr/bin/python3"

try:
    from smartcard import scard
except ImportError:
    # Debian installs pyscard for its own Python, which need not be the first on PATH.
    if sys.executable != SYSTEM_PYTHON and os.path.exists(SYSTEM_PYTHON) and os.path.isfile(sys.argv[0]):
        os.execv(SYSTEM_PYTHON, [SYSTEM_PYTHON, *sys.argv])
    sys.exit("pyscard is missing; install it with: sudo apt-get install python3-pyscard libpcsclite1")


def check(result: int) -> None:
    """Raises the error that a PC/SC call's result stands for."""
    if result != scard.SCARD_S_SUCCESS:
        raise OSError(f"PC/SC: {scard.SCardGetErrorMessage(result)}")


class Reader(Link):
    """The n-th reader, counted from 0, with its card."""

    def __init__(self, index: int) -> None:
        result, self._context = scard.SCardEstablishContext(scard.SCARD_SCOPE_USER)
        check(result)
        result, names = scard.SCardListReaders(self._context, [])
        check(result)
        if index >= len(names):
            raise OSError(f"PC/SC lists {len(names)} readers, and reader {index + 1} is needed")
        self._name = names[index]
        self._handle = self._protocol = 0
        self._insertion = -1
        self.wait_for_card()

    def wait_for_card(self, seconds: float = 20) -> None:
        """Connects to the card; after CardLost, to the one that is presented next."""
        if self._handle:
            scard.SCardDisconnect(self._handle, scard.SCARD_LEAVE_CARD)
        deadline = time.monotonic() + seconds
        state = scard.SCARD_STATE_UNAWARE
        # The upper 16 bits of the state count the reader's insertions and removals.
        while not state & scard.SCARD_STATE_PRESENT or state >> 16 == self._insertion:
            wait = max(0, int(1000 * (deadline - time.monotonic())))
            result, states = scard.SCardGetStatusChange(self._context, wait, [(self._name, state)])
            if result == scard.SCARD_E_TIMEOUT:
                raise TimeoutError(f"no card came to {self._name}")
            check(result)
            state = states[0][1] & ~scard.SCARD_STATE_CHANGED
        self._insertion = state >> 16
        result, self._handle, self._protocol = scard.SCardConnect(
            self._context, self._name, scard.SCARD_SHARE_SHARED, scard.SCARD_PROTOCOL_T0 | scard.SCARD_PROTOCOL_T1
        )
        check(result)

    def transmit(self, command: bytes) -> bytes:
        """Sends one APDU as it is, and returns data and status word."""
        result, answer = scard.SCardTransmit(self._handle, self._protocol, list(command))
        if result != scard.SCARD_S_SUCCESS or not answer:  # the vpcd driver reports a tear as no bytes
            raise CardLost(self)
        return bytes(answer)
