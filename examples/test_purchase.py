"""Tests the validator with pytest, on a fresh card each time.

    softcos run transit psam -- python3 -m pytest examples
"""

import json
import os
import urllib.request

import pytest

from purchase import Validator
from reader import CardLost, Reader


def control(route, body=None):
    """Calls the control API for the card named transit: a POST if there is a body."""
    url = f"{os.environ['SOFTCOS_CONTROL']}/v1/cards/transit{route}"
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(url, body if body is None else body.encode()) as response:
        return json.load(response)


@pytest.fixture
def validator():
    control("/restore", "")
    control("/insert", "")
    return Validator(Reader(0), Reader(1))


def test_the_fare_is_taken(validator):
    validator.tap()
    assert control("")["balance_fen"] == 9800


@pytest.mark.parametrize("tear", ["tear-before", "tear-after"])
def test_a_torn_fare_is_taken_once(validator, tear):
    control("/faults", json.dumps({"kind": tear, "on": "8054"}))
    with pytest.raises(CardLost):
        validator.tap()
    control("/insert", "")
    validator.card.wait_for_card()
    validator.tap()
    assert control("")["balance_fen"] == 9800
