"""The validator of purchase.py without PC/SC: through the reader port, on any system and with nothing to install.

    softcos run t-union psam -- python3 examples/purchase_port.py
"""

import sys
from pathlib import Path

from apdu import CardLost, Link
from purchase import Validator, main

# In a project of your own, "softcos client python -o ." puts softcos.py beside the program.
sys.path.append(str(Path(__file__).resolve().parents[1] / "clients" / "python"))
import softcos  # noqa: E402


class PortReader(Link):
    """The n-th reader of the reader port, counted from 0."""

    def __init__(self, index: int) -> None:
        self._reader = softcos.Reader(index)
        self.wait_for_card()

    def wait_for_card(self, seconds: float = 20) -> None:
        try:
            if not self._reader.wait(True, seconds):
                raise TimeoutError(f"no card came to reader {self._reader.number}")
            self._reader.reset()
        except softcos.CardLost as lost:
            raise OSError(lost) from None

    def transmit(self, command: bytes) -> bytes:
        try:
            return self._reader.transmit(command)
        except softcos.CardLost:
            raise CardLost(self) from None


if __name__ == "__main__":
    main(Validator, PortReader)
