"""Checks the Python client and its fixture against "t-union psam"."""

import os

import pytest
import softcos
from softcos import cards  # noqa: F401

SELECT, BALANCE = bytes.fromhex("00A4040008A00000063201010500"), bytes.fromhex("805C000204")


@pytest.mark.parametrize("again", range(2))
def test_each_test_has_fresh_cards(cards, again):  # noqa: F811
    card, psam = cards
    assert card.wait(True, 0) and not card.wait(False, 0.001)
    assert (card.uid().hex(), psam.uid(), card.reset().hex()) == ("5c000017", b"", "3b80800101")
    assert card.transmit(BALANCE) == b"\x69\x85" and "6985" in card.reason()
    card.tear("00A4")
    with pytest.raises(softcos.CardLost):
        card.transmit(SELECT)
    card.insert()
    with pytest.raises(softcos.CardLost):
        card.transmit(SELECT)
    card.reset()
    assert card.transmit(list(SELECT))[-2:] == b"\x90\x00"
    card.fault("status", "805C", status="6581")  # the next test must not meet this, nor an empty reader
    psam.remove()
    with pytest.raises(ValueError, match="kind"):
        card.fault("melt", "00")


def test_no_server():
    control = os.environ["SOFTCOS_CONTROL"].removeprefix("http://")
    cases = ("", "", "softcos run"), (control, "", "cannot use"), (None, "wrong", "SOFTCOS_TOKEN")
    for address, token, cause in cases:
        with pytest.raises(softcos.NoServer, match=cause):
            softcos.Reader(0, address, token).wait()
