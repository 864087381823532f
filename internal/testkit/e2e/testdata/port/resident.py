"""The Python example, made to serve one passenger after another."""

from apdu import Declined
from purchase import Validator
from purchase_port import PortReader

card = PortReader(0)
validator = Validator(card, PortReader(1))
while True:
    try:
        validator.run()
    except Declined as why:
        print("DECLINED", why, flush=True)
    card._reader.wait(False)
    card.wait_for_card(600)
