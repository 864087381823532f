"""The bug that a sweep finds: a validator that simply starts again when the card has left.

    softcos sweep t-union psam -- python3 examples/purchase_retry.py
"""

from purchase import Validator, main
from reader import Reader


class RetryingValidator(Validator):
    """Never asks whether the card has paid."""

    def recover(self, public_data: bytes) -> None:
        return None


if __name__ == "__main__":
    main(RetryingValidator, Reader)
