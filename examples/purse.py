"""What a validator and a top-up kiosk both ask of a purse."""

import time
from dataclasses import dataclass

from apdu import Declined, Link, Refused

BLACKLIST = {"3104990000000000991"}
UNSUPPORTED_ISSUERS = {"09999999"}

SELECT_PURSE = "00A40400 08 A000000632010105 00"
LOG_RECORD_SIZE = 23
NO_RECORD, NO_PROOF = 0x6A83, 0x9406


def open_purse(card: Link) -> bytes:
    """Selects the purse, checks it (transit terminal specification, 7.5.3), and returns its public data."""
    card.send(SELECT_PURSE)  # a blocked one answers 6283
    public_data = card.send("00B095001E", size=30)
    if number(public_data) in BLACKLIST:
        raise Declined("the card is blacklisted")
    if public_data[:4].hex() in UNSUPPORTED_ISSUERS:
        raise Declined("the card's issuer is not supported")
    if public_data[8] not in (2, 3):
        raise Declined("the card has no purse")
    if not public_data[20:24].hex() <= time.strftime("%Y%m%d") <= public_data[24:28].hex():
        raise Declined("the card has expired, or is not yet valid")
    return public_data


def number(public_data: bytes) -> str:
    """Returns the number printed on the card."""
    return public_data[10:20].hex()[1:]


def read_log(card: Link, index: int) -> bytes | None:
    """Returns a record of the log, where 1 is the newest. An unwritten one is missing, or all zeros."""
    try:
        record = card.send("00B2", bytes([index]), "C4 17", size=LOG_RECORD_SIZE)
    except Refused as refusal:
        if refusal.status != NO_RECORD:
            raise
        return None
    return record if any(record) else None


@dataclass(frozen=True)
class Transaction:
    """A purchase or load that the card was told to commit."""

    counter_before: bytes
    amount: bytes
    kind: bytes
    terminal: bytes
    time: bytes

    def counter(self) -> bytes:
        """Returns the card's counter after the transaction, by which the log and the proof know it."""
        return ((int.from_bytes(self.counter_before, "big") + 1) & 0xFFFF).to_bytes(2, "big")

    def is_logged(self, card: Link) -> bool:
        """Tells whether the card committed it. The card may have been used elsewhere since, so the whole log is read.

        A proof alone does not tell: it may be of a payment made elsewhere, or have been replaced by one.
        """
        for index in range(1, 255):
            record = read_log(card, index)
            if record is None:
                break
            if record[:2] + record[5:] == self.counter() + self.amount + self.kind + self.terminal + self.time:
                return True
        return False

    def proof(self, card: Link) -> bytes | None:
        """Returns TAC and MAC2 of a logged transaction, unless a later one has taken their place."""
        try:
            proof = card.send("805A00", self.kind, "02", self.counter(), "08", size=8)
        except Refused as refusal:
            if refusal.status != NO_PROOF:
                raise
            return None
        return proof[4:] + proof[:4]
