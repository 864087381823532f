"""Lends Go tests a PC/SC client: one request a line in, one answer a line out.

HEX            the card's answer, or "lost"
present        whether PC/SC sees a card at this moment, and its count of insertions and removals
reset          resets the card
time HEX N     the median round trip of N transmissions, in nanoseconds
"""

import statistics
import sys
import time

from smartcard import scard

PROTOCOLS = scard.SCARD_PROTOCOL_T0 | scard.SCARD_PROTOCOL_T1


class Bridge:
    """One reader, which connects to whatever card it holds."""

    def __init__(self, index: int) -> None:
        _, self.context = scard.SCardEstablishContext(scard.SCARD_SCOPE_USER)
        self.name = scard.SCardListReaders(self.context, [])[1][index]
        self.handle = self.protocol = 0
        self.connected_at = -1

    def state(self) -> int:
        _, states = scard.SCardGetStatusChange(self.context, 0, [(self.name, scard.SCARD_STATE_UNAWARE)])
        return int(states[0][1])

    def connect(self) -> None:
        events = self.state() >> 16
        if events == self.connected_at:
            return
        if self.handle:
            scard.SCardDisconnect(self.handle, scard.SCARD_LEAVE_CARD)
        result, self.handle, self.protocol = scard.SCardConnect(
            self.context, self.name, scard.SCARD_SHARE_SHARED, PROTOCOLS
        )
        self.connected_at = events if result == scard.SCARD_S_SUCCESS else -1

    def median(self, command: list[int], count: int) -> int:
        times = []
        for _ in range(count):
            start = time.perf_counter_ns()
            _, answer = scard.SCardTransmit(self.handle, self.protocol, command)
            times.append(time.perf_counter_ns() - start)
            if len(answer) < 2:
                sys.exit("the card did not answer")
        return int(statistics.median(times))

    def answer(self, words: list[str]) -> str:
        if words == ["present"]:
            state = self.state()
            return f"{bool(state & scard.SCARD_STATE_PRESENT)} {state >> 16}"
        self.connect()
        if not self.handle:
            return "lost"
        if words == ["reset"]:
            return str(scard.SCardReconnect(self.handle, scard.SCARD_SHARE_SHARED, PROTOCOLS, scard.SCARD_RESET_CARD))
        if words[0] == "time":
            return str(self.median(list(bytes.fromhex(words[1])), int(words[2])))
        result, answer = scard.SCardTransmit(self.handle, self.protocol, list(bytes.fromhex(words[0])))
        return bytes(answer).hex() if result == scard.SCARD_S_SUCCESS and len(answer) >= 2 else "lost"


bridge = Bridge(int(sys.argv[1]))
for line in sys.stdin:
    print(bridge.answer(line.split()), flush=True)
