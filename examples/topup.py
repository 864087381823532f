"""A top-up kiosk with no cryptography of its own: the issuer's host checks and makes every MAC.

    softcos run t-union psam -- python3 examples/topup.py [AMOUNT]

If the card is pulled away it waits for it, and asks it whether it has the money before it loads again.
It prints APPROVED and exits 0, or DECLINED and exits 1.
"""

import contextlib
import json
import os
import re
import sys
import urllib.error
import urllib.request

from apdu import CardLost, Declined, Link, yuan
from purse import Transaction, number, open_purse
from reader import Reader

LOAD = b"\x02"


def ask_host(action: str, arguments: dict[str, str | int]) -> dict[str, object]:
    """Calls one action of `softcos host` through the control API."""
    request = urllib.request.Request(
        f"{os.environ['SOFTCOS_CONTROL']}/v1/host/{action}",
        data=json.dumps(arguments).encode(),
        headers={"Content-Type": "application/json", "Authorization": f"Bearer {os.environ.get('SOFTCOS_TOKEN', '')}"},
    )
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))  # the host is on this machine
    try:
        with direct.open(request, timeout=10) as response:
            result: dict[str, object] = json.load(response)
    except urllib.error.HTTPError as error:
        raise Declined(f"the host refused {action}: {json.load(error)['error']}") from None
    return result


def parse_fen(text: str) -> int:
    """Reads yuan with at most two decimals."""
    match = re.fullmatch(r"(\d{1,7})(?:\.(\d{1,2}))?", text)
    if not match:
        raise ValueError(f"{text!r} is not an amount in yuan, such as 50.00")
    return int(match[1] + (match[2] or "").ljust(2, "0"))


class Kiosk:
    """Loads one amount onto one card (transit terminal specification, 9.1)."""

    def __init__(self, card: Link, terminal: bytes, fen: int) -> None:
        self.card, self.terminal, self.fen, self.amount = card, terminal, fen, fen.to_bytes(4, "big")
        self.unconfirmed: tuple[str, Transaction] | None = None  # the card's number, and a CREDIT that was sent
        self.for_host: dict[str, str | int] = {}

    def credit(self, public_data: bytes) -> bytes:
        """Loads the card, and returns the TAC."""
        opened = self.card.send("80500002 0B 01", self.amount, self.terminal, "10", size=16)  # key index 01
        load: dict[str, str | int] = {
            "card": public_data.hex(),
            "amount_fen": self.fen,
            "terminal": self.terminal.hex(),
            "response": opened.hex(),
        }
        granted = ask_host("load", load)
        command = bytes.fromhex(str(granted["apdu"]))  # CREDIT FOR LOAD: its header, the host's time and MAC2
        self.for_host = {**load, "type": "load", "time": str(granted["time"])}
        sent = Transaction(opened[4:6], self.amount, LOAD, self.terminal, command[5:12])
        self.unconfirmed = number(public_data), sent
        try:
            return self.card.send(command, size=4)
        except Declined:  # a garbled answer may hide a load
            tac = self.recover()
            if tac is None:
                raise
            return tac

    def recover(self) -> bytes | None:
        """Returns None unless the card did commit an unconfirmed CREDIT; then the TAC, if it still has it."""
        if self.unconfirmed is None or not self.unconfirmed[1].is_logged(self.card):
            return None
        print("recovered the load whose answer was lost")
        return (self.unconfirmed[1].proof(self.card) or b"")[:4]

    def tap(self) -> None:
        """Does all that is left to do while the card is in the reader."""
        public_data = open_purse(self.card)
        if self.unconfirmed and self.unconfirmed[0] != number(public_data):
            raise Declined(f"card {self.unconfirmed[0]} may already have this money")
        tac = self.recover()
        if tac is None:
            tac = self.credit(public_data)
        if tac:
            ask_host("tac", {**self.for_host, "tac": tac.hex()})
        checked = f"{tac.hex().upper()} verified" if tac else "lost"
        print(f"APPROVED card {number(public_data)}: loaded {yuan(self.amount)}, TAC {checked}", flush=True)
        with contextlib.suppress(CardLost, Declined):  # the customer has the money, and may go
            print(f"balance {yuan(self.card.send('805C000204', size=4))}")

    def run(self) -> None:
        """Loads the amount, however often the card leaves."""
        while True:
            try:
                return self.tap()
            except CardLost:
                print("please tap again", flush=True)
                self.card.wait_for_card()


def main() -> None:
    """Tops up the card in the first reader; the PSAM in the second gives the terminal number."""
    if "SOFTCOS_CONTROL" not in os.environ:
        sys.exit("topup: SOFTCOS_CONTROL is not set: run this under `softcos run t-union psam --`")
    try:
        fen = parse_fen(sys.argv[1] if len(sys.argv) > 1 else "50.00")
        Kiosk(Reader(0), Reader(1).send("00B0960006", size=6), fen).run()
    except (CardLost, Declined, OSError, ValueError) as error:
        print(f"DECLINED topup: {error}")
        sys.exit(1)


if __name__ == "__main__":
    main()
