"""A resident validator that, like most, never flushes its output. It checks no date, and starts again after a tear."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[4] / "clients" / "python"))
import softcos  # noqa: E402

FARE = bytes.fromhex("000000C8")


def send(reader: softcos.Reader, header: str, data: bytes = b"") -> bytes:
    """Returns the data of a command that must succeed."""
    answer = reader.transmit(bytes.fromhex(header) + (bytes([len(data)]) + data if data else b""))
    if answer[-2] == 0x61:
        answer = reader.transmit(bytes.fromhex("00C00000") + answer[-1:])
    if answer[-2:] != b"\x90\x00":
        raise ValueError(answer.hex())
    return answer[:-2]


def pay(card: softcos.Reader, psam: softcos.Reader) -> None:
    """Takes a fare, whatever became of the one before."""
    send(card, "00A40400", bytes.fromhex("A000000632010105"))
    public = send(card, "00B095001E")
    opened = send(card, "80500102", b"\x01" + FARE + bytes.fromhex("000000000001"))
    now = bytes.fromhex("20260615120000")
    key = opened[9:11] + public[12:20] + public[:8]
    made = send(psam, "80700000", opened[11:15] + opened[4:6] + FARE + b"\x06" + now + key)
    send(psam, "80720000", send(card, "80540100", made[:4] + now + made[4:])[4:])


def main() -> None:
    """Serves passengers for ever."""
    card, psam = softcos.Reader(0), softcos.Reader(1)
    psam.reset()
    send(psam, "00A40400", b"MOT.CPTSAM01")
    while card.wait(True):
        try:
            card.reset()
            pay(card, psam)
            print("\x1b[32m扣款成功\x1b[0m")
        except softcos.CardLost:
            print("请重刷")
        except ValueError as refusal:
            print("失败", refusal)
        card.wait(False)


main()
