"""A bus validator: takes 2.00 from the purse in the first reader, with the PSAM in the second.

    softcos run transit psam -- python3 examples/purchase.py

It has no cryptography: the PSAM makes MAC1 and checks MAC2. If the card is pulled
away it waits for it, and asks it whether it has paid before it charges again.
"""

import sys
import time

from reader import CardLost, Reader, Refused, yuan

FARE = (200).to_bytes(4, "big")
SELECT_PURSE = "00A40400 08 A000000632010105 00"
SELECT_PSAM = "00A40400 10 A0000006324D4F542E435053414D3031 00"
READ_LOG = "00B201C417"
PURCHASE = b"\x06"
NO_PROOF = 0x9406


class Validator:
    """Takes one fare (transit terminal specification, 9.3)."""

    def __init__(self, card: Reader, psam: Reader) -> None:
        self.card, self.psam = card, psam
        self.terminal = psam.send("00B0960006")
        psam.send(SELECT_PSAM)
        self.key_index = psam.send("00B0970019")[:1]
        self.tac = b""
        # The card's serial and the log record that DEBIT will write, until DEBIT is answered.
        self.unconfirmed: tuple[bytes, bytes] | None = None

    def debit(self, public_data: bytes) -> bytes:
        """Charges the card, and returns TAC and MAC2."""
        issuer, serial = public_data[:8], public_data[12:20]
        opened = self.card.send("80500102 0B", self.key_index, FARE, self.terminal, "0F")
        counter, key, random = opened[4:6], opened[9:11], opened[11:15]
        now = bytes.fromhex(time.strftime("%Y%m%d%H%M%S"))
        made = self.psam.send("80700000 24", random, counter, FARE, PURCHASE, now, key, serial, issuer, "08")
        sequence, mac1 = made[:4], made[4:]
        next_counter = (int.from_bytes(counter, "big") + 1).to_bytes(2, "big")
        self.unconfirmed = serial, next_counter + opened[6:9] + FARE + PURCHASE + self.terminal + now
        return self.card.send("80540100 0F", sequence, now, mac1, "08")

    def recover(self, public_data: bytes) -> bytes | None:
        """Returns TAC and MAC2 if the card did commit the DEBIT whose answer was lost."""
        if self.unconfirmed is None or self.unconfirmed[0] != public_data[12:20]:
            return None
        record = self.unconfirmed[1]
        try:
            proof = self.card.send("805A00", PURCHASE, "02", record[:2], "08")
        except Refused as refusal:
            if refusal.status != NO_PROOF:
                raise
            return None
        if self.card.send(READ_LOG) != record:  # the proof is of a payment made elsewhere since
            return None
        print("recovered the payment whose answer was lost")
        return proof[4:] + proof[:4]

    def tap(self) -> None:
        """Does all that is left to do while the card is in the reader."""
        self.card.send(SELECT_PURSE)
        if not self.tac:
            public_data = self.card.send("00B095001E")
            answer = self.recover(public_data) or self.debit(public_data)
            self.psam.send("80720000 04", answer[4:])
            self.tac, self.unconfirmed = answer[:4], None
            print(f"paid {yuan(FARE)}, TAC {self.tac.hex().upper()}")
        balance = self.card.send("805C000204")
        log = self.card.send(READ_LOG)
        print(f"balance {yuan(balance)}")
        print(f"log record {log.hex().upper()}: amount {yuan(log[5:9])}, type {log[9]:02X}, time {log[16:].hex()}")

    def run(self) -> None:
        """Takes the fare, however often the card leaves."""
        while True:
            try:
                return self.tap()
            except CardLost:
                print("please tap again")
                self.card.wait_for_card()


def main(validator: type[Validator]) -> None:
    """Runs a validator on the first two readers."""
    try:
        validator(Reader(0), Reader(1)).run()
    except (Refused, CardLost, OSError) as error:
        sys.exit(f"purchase failed: {error}")


if __name__ == "__main__":
    main(Validator)
