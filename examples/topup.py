"""A top-up kiosk with no cryptography of its own: the issuer's host checks and makes every MAC.

    softcos run transit psam -- python3 examples/topup.py [AMOUNT]
"""

import json
import os
import re
import sys
import urllib.error
import urllib.request

from reader import CardLost, Reader, Refused, yuan

SELECT_PURSE = "00A4040008A00000063201010500"


class HostError(Exception):
    """The issuer's host turned a request down."""


def ask_host(action: str, arguments: dict[str, str | int]) -> dict[str, object]:
    """Calls one action of `softcos host` through the control API."""
    request = urllib.request.Request(
        f"{os.environ['SOFTCOS_CONTROL']}/v1/host/{action}",
        data=json.dumps(arguments).encode(),
        headers={"Content-Type": "application/json"},
    )
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))  # the host is on this machine
    try:
        with direct.open(request, timeout=10) as response:
            result: dict[str, object] = json.load(response)
    except urllib.error.HTTPError as error:
        raise HostError(f"the host refused {action}: {json.load(error)['error']}") from None
    return result


def parse_fen(text: str) -> int:
    """Reads yuan with at most two decimals."""
    match = re.fullmatch(r"(\d{1,7})(?:\.(\d{1,2}))?", text)
    if not match:
        raise ValueError(f"{text!r} is not an amount in yuan, such as 50.00")
    return int(match[1] + (match[2] or "").ljust(2, "0"))


def top_up(card: Reader, psam: Reader, fen: int) -> None:
    """Runs a load (transit terminal specification, 9.1)."""
    terminal = psam.send("00B0960006")
    card.send(SELECT_PURSE)
    public_data = card.send("00B095001E")
    amount = fen.to_bytes(4, "big")
    opened = card.send("805000020B01", amount, terminal, "10")  # INITIALIZE FOR LOAD, key index 01

    load: dict[str, str | int] = {
        "card": public_data.hex(),
        "amount_fen": fen,
        "terminal": terminal.hex(),
        "response": opened.hex(),
    }
    granted = ask_host("load", load)
    tac = card.send(str(granted["apdu"]))  # CREDIT FOR LOAD
    ask_host("tac", {**load, "type": "load", "time": str(granted["time"]), "tac": tac.hex()})

    print(f"card {granted['number']}")
    print(f"loaded {yuan(amount)}, TAC {tac.hex().upper()} verified")
    print(f"balance {yuan(card.send('805C000204'))}")


def main() -> None:
    """Tops up the card in the first reader; the PSAM in the second gives the terminal number."""
    if "SOFTCOS_CONTROL" not in os.environ:
        sys.exit("topup: SOFTCOS_CONTROL is not set: run this under `softcos run transit psam --`")
    try:
        fen = parse_fen(sys.argv[1] if len(sys.argv) > 1 else "50.00")
        top_up(Reader(0), Reader(1), fen)
    except (CardLost, HostError, OSError, Refused, ValueError) as error:
        sys.exit(f"topup: {error}")


if __name__ == "__main__":
    main()
