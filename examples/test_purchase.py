"""Tests the validator with pytest, on fresh cards each time.

    softcos run t-union psam -- python3 -m pytest examples
"""

import json
import os
import urllib.request

import pytest

from purchase import Validator
from reader import CardLost, Reader


def control(route, body=None):
    """Calls the control API: a POST if there is a body."""
    url = f"{os.environ['SOFTCOS_CONTROL']}/v1{route}"
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(url, body if body is None else body.encode()) as response:
        return json.load(response)


@pytest.fixture
def card():
    """The route of the first card, whatever its name."""
    return f"/cards/{control('/cards')[0]['name']}"


@pytest.fixture
def validator():
    control("/reset", "")  # as "softcos ctl reset": no test sees another's payments, faults or blocked PSAM
    return Validator(Reader(0), Reader(1))


def test_the_fare_is_taken(validator, card):
    validator.tap()
    assert control(card)["balance_fen"] == 9800


@pytest.mark.parametrize("tear", ["tear-before", "tear-after"])
def test_a_torn_fare_is_taken_once(validator, card, tear):
    control(f"{card}/faults", json.dumps({"kind": tear, "on": "8054"}))
    with pytest.raises(CardLost):
        validator.tap()
    control(f"{card}/insert", "")
    validator.card.wait_for_card()
    validator.tap()
    assert control(card)["balance_fen"] == 9800
