"""A quick-pay terminal from the standard alone, with Python's own RSA and SHA-1: quickpay.py CA-MODULUS [resident]."""

import hashlib
import os
import sys
import time

import softcos

AID = "A000000632010106"
BLACKLIST, REVOKED = ["3104990000000000991"], [bytes.fromhex("00BAD0")]
CONTACTLESS_LIMIT, FLOOR_LIMIT = 300_00, 50_00
NUMERIC = {0x9F02, 0x9F03, 0x9F1A, 0x5F2A, 0x9A, 0x9C, 0x9F21}
Objects = dict[int, bytes]


def need(condition: object, reason: str) -> None:
    if not condition:
        raise ValueError(reason)


def cut(data: bytes) -> tuple[int, int, bytes]:
    """Splits a tag and a length off."""
    size = 2 if data[0] & 0x1F == 0x1F else 1
    rest = data[size + 1:] if data[size] == 0x81 else data[size:]
    return int.from_bytes(data[:size], "big"), rest[0], rest[1:]


def parse(data: bytes) -> Objects:
    found: Objects = {}
    while data:
        constructed = data[0] & 0x20
        tag, length, data = cut(data)
        need(len(data) >= length, "short answer")
        found |= parse(data[:length]) if constructed else {tag: data[:length]}
        data = data[length:]
    return found


def fill(dol: bytes, values: Objects) -> bytes:
    data = b""
    while dol:
        tag, length, dol = cut(dol)
        value = values.get(tag, b"")
        data += value.rjust(length, b"\0")[-length:] if tag in NUMERIC else value.ljust(length, b"\0")[:length]
    return data


def recover(signed: bytes, key: tuple[bytes, bytes], form: int, also_hashed: bytes) -> bytes:
    modulus, exponent = (int.from_bytes(part, "big") for part in key)
    plain = pow(int.from_bytes(signed, "big"), exponent, modulus).to_bytes(len(key[0]), "big")
    need(plain[:2] == bytes([0x6A, form]) and plain[-1] == 0xBC, "forged")
    need(hashlib.sha1(plain[1:-21] + also_hashed).digest() == plain[-21:-1], "wrong hash")
    return plain[2:-21]


class Payment:
    def __init__(self, reader: softcos.Reader) -> None:
        self.reader, self.static = reader, b""
        self.fen = round(100 * float(os.environ.get("SOFTCOS_AMOUNT", "2.00")))
        self.own = {
            0x9F66: bytes([0x28, 0x80 * (self.fen > FLOOR_LIMIT), 0, 0x80]),
            0x9F02: bytes.fromhex(f"{self.fen:012}"),
            0x9F1A: b"\x01\x56",
            0x5F2A: b"\x01\x56",
            0x9A: bytes.fromhex(time.strftime("%y%m%d")),
            0x9F37: os.urandom(4),
        }
        self.card = parse(self.send(f"00A4040008{AID}00"))
        self.card |= parse(self.send("80CA9F7900"))
        self.records: list[tuple[str, bool]] = []

    def send(self, command: str) -> bytes:
        answer = self.reader.transmit(bytes.fromhex(command))
        need(answer[-2:] == b"\x90\x00", f"status {answer[-2:].hex()}")
        return answer[:-2]

    def number(self) -> str:
        return self.card.get(0x5A, b"").hex().rstrip("f")

    def open(self) -> None:
        """Does all that comes before the last record."""
        need(self.fen < CONTACTLESS_LIMIT and b"\x9F\x66" in self.card[0x9F38], "no quick pay")
        data = fill(self.card[0x9F38], self.own)
        self.card |= parse(self.send(f"80A80000{len(data) + 2:02X}83{len(data):02X}{data.hex()}00"))
        need(self.card[0x9F10][4] & 0x30 == 0x10 and self.card[0x9F26] and self.card[0x9F36], "no TC")
        for sfi, first, last, signed in zip(*[iter(self.card[0x94])] * 4):
            self.records += [(f"00B2{n:02X}{sfi | 4:02X}00", n < first + signed) for n in range(first, last + 1)]
        for command, is_signed in self.records[:-1]:
            record = self.send(command)
            self.card |= parse(record)
            self.static += cut(record)[2] * is_signed
            need(self.number() not in BLACKLIST and self.card.get(0x5F24, b"\x99") >= self.own[0x9A], "bad card")

    def has_paid(self, torn: "Payment") -> bool:
        """The test of appendix C."""
        self.card |= parse(self.send("00B2013C00") + self.send("80CA9F3600"))
        same = self.number() == torn.number() and self.card[0x9F36] == torn.card[0x9F36]
        return same and int(self.card[0x9F79].hex()) == int(torn.card[0x9F79].hex()) - torn.fen

    def certified(self, fields: bytes, size: int, remainder: bytes) -> bytes:
        """Checks a certificate's date, and returns its modulus."""
        need(fields[size:size + 2][::-1] >= self.own[0x9A][:2], "old certificate")
        return (fields[size + 9:] + remainder)[:fields[size + 7]]

    def finish(self) -> None:
        card = self.card = self.card | parse(self.send(self.records[-1][0]))
        need(card[0x82][0] & 0x20 and card[0x8F] == b"\xF1" and card[0x9F4A] == b"\x82", "no fDDA")
        rest, exponent = card.get(0x92, b""), card[0x9F32]
        fields = recover(card[0x90], (bytes.fromhex(sys.argv[1]), b"\x03"), 2, rest + exponent)
        need(self.number().startswith(fields[:4].hex().rstrip("f")) and fields[6:9] not in REVOKED, "wrong issuer")
        key = self.certified(fields, 4, rest), exponent
        rest, exponent = card.get(0x9F48, b""), card[0x9F47]
        fields = recover(card[0x9F46], key, 4, rest + exponent + self.static + card[0x82])
        need(fields[:10].hex().rstrip("f") == self.number(), "wrong card")
        signed = self.own[0x9F37] + self.own[0x9F02] + self.own[0x5F2A] + card[0x9F69]
        recover(card[0x9F4B], (self.certified(fields, 10, rest), exponent), 5, signed)


def serve(reader: softcos.Reader) -> bool:
    """Deals with one passenger, however often the card leaves."""
    torn = None
    while True:
        try:
            reader.wait()
            reader.reset()
            payment = Payment(reader)
            if not torn or not payment.has_paid(torn):
                payment.open()
                torn = payment
            torn.finish()
            print("APPROVED", flush=True)
            return True
        except softcos.CardLost:
            print("tap again", flush=True)
        except (ValueError, LookupError) as error:
            print("DECLINED", error, flush=True)
            return False


def main() -> None:
    reader = softcos.Reader(0)
    while "resident" in sys.argv:
        serve(reader)
        reader.wait(present=False)
    sys.exit(0 if serve(reader) else 1)


main()
