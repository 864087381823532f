"""A bus validator: takes 2.00 from the purse in the first reader, with the PSAM in the second.

    softcos run t-union psam -- python3 examples/purchase.py

It has no cryptography: the PSAM makes MAC1 and checks MAC2. If the card is pulled
away it waits for it, and asks it whether it has paid before it charges again.
It prints APPROVED and exits 0, or DECLINED and exits 1.
"""

import contextlib
import sys
import time
from collections.abc import Callable

from apdu import CardLost, Declined, Link, yuan
from purse import Transaction, number, open_purse, read_log

FARE = (200).to_bytes(4, "big")
SELECT_PSAM = "00A40400 10 A0000006324D4F542E435053414D3031 00"
PURCHASE = b"\x06"


class Validator:
    """Takes one fare (transit terminal specification, 9.3)."""

    def __init__(self, card: Link, psam: Link) -> None:
        self.card, self.psam = card, psam
        self.terminal = self.key_index = b""  # until the PSAM is opened
        self.unconfirmed: dict[str, Transaction] = {}  # by card number: a DEBIT that was sent, and not answered
        self.in_psam: Transaction | None = None  # the only one whose MAC2 the PSAM can check
        self.doubted: set[str] = set()  # cards whose MAC2 it has refused

    def open_psam(self) -> None:
        """Reads the terminal's number and the purchase key's index."""
        terminal = self.psam.send("00B0960006", size=6)
        self.psam.send(SELECT_PSAM)
        self.terminal, self.key_index = terminal, self.psam.send("00B0970019", size=25)[:1]

    def debit(self, public_data: bytes) -> bytes:
        """Charges the card, and returns TAC and MAC2."""
        issuer, serial = public_data[:8], public_data[12:20]
        opened = self.card.send("80500102 0B", self.key_index, FARE, self.terminal, "0F", size=15)
        counter, key, random = opened[4:6], opened[9:11], opened[11:15]
        now = bytes.fromhex(time.strftime("%Y%m%d%H%M%S"))
        self.in_psam = None
        made = self.psam.send("80700000 24", random, counter, FARE, PURCHASE, now, key, serial, issuer, "08", size=8)
        sequence, mac1 = made[:4], made[4:]
        self.in_psam = self.unconfirmed[number(public_data)] = Transaction(counter, FARE, PURCHASE, self.terminal, now)
        try:
            return self.card.send("80540100 0F", sequence, now, mac1, "08", size=8)
        except Declined:  # a garbled answer may hide a payment
            proof = self.recover(public_data)
            if proof is None:
                raise
            return proof

    def recover(self, public_data: bytes) -> bytes | None:
        """Returns None unless the card did commit an unconfirmed DEBIT; then TAC and MAC2, if it still has them."""
        payment = self.unconfirmed.get(number(public_data))
        if payment is None or not payment.is_logged(self.card):
            return None
        print("recovered the payment whose answer was lost")
        return payment.proof(self.card) or b""

    def confirm(self, card_number: str, mac2: bytes) -> None:
        """Has the PSAM check MAC2. Once another card has used the PSAM it cannot, and the issuer checks the TAC."""
        if mac2 and self.in_psam is self.unconfirmed[card_number]:
            self.in_psam = None
            try:
                self.psam.send("80720000 04", mac2)
            except Declined:
                self.doubted.add(card_number)
                raise
        del self.unconfirmed[card_number]

    def tap(self) -> None:
        """Does all that is left to do while the card is in the reader."""
        if not self.terminal:
            self.open_psam()
        public_data = open_purse(self.card)
        if number(public_data) in self.doubted:  # so it is not charged twice for one ride
            raise Declined("the card's last payment is in doubt")
        proof = self.recover(public_data)
        if proof is None:
            proof = self.debit(public_data)
        self.confirm(number(public_data), proof[4:])
        tac = proof[:4].hex().upper() or "lost"
        print(f"APPROVED card {number(public_data)}: paid {yuan(FARE)}, TAC {tac}", flush=True)
        with contextlib.suppress(CardLost, Declined):  # the passenger has paid, and may go
            self.print_receipt()

    def print_receipt(self) -> None:
        """Shows what the card now holds."""
        print(f"balance {yuan(self.card.send('805C000204', size=4))}")
        if log := read_log(self.card, 1):
            print(f"log record {log.hex().upper()}: amount {yuan(log[5:9])}, type {log[9]:02X}, time {log[16:].hex()}")

    def run(self) -> None:
        """Takes the fare, however often the card or the PSAM leaves."""
        while True:
            try:
                return self.tap()
            except CardLost as lost:
                print("please tap again", flush=True)
                if lost.link is self.psam:
                    self.terminal, self.in_psam = b"", None
                lost.link.wait_for_card()


def main(validator: type[Validator], reader: Callable[[int], Link]) -> None:
    """Runs a validator on the first two readers."""
    try:
        validator(reader(0), reader(1)).run()
    except (Declined, OSError) as error:
        print(f"DECLINED purchase failed: {error}")
        sys.exit(1)


if __name__ == "__main__":
    from reader import Reader  # only here, so that purchase_port.py needs no pyscard

    main(Validator, Reader)
