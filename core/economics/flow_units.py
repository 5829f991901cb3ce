"""How much a flow carries in an hour, in the amount that its price is for: 1 kg/s is 3.6 t/h."""

import re
from dataclasses import dataclass

from core.errors import InputError

# Published, and exact by definition: the pound in kg, the US gallon in m3, and the International Table Btu in MJ.
_POUND = 0.45359237
_US_GALLON = 3.785411784e-3
_BTU = 1.05505585262e-3
# The size of each amount beside the others of its kind. A ton and a gallon differ between countries, so they are left
# out. Like any other word, they convert only to themselves.
_AMOUNTS = {
    "mass": {"g": 1e-3, "kg": 1.0, "t": 1e3, "te": 1e3, "tonne": 1e3, "kt": 1e6, "lb": _POUND, "klb": 1e3 * _POUND},
    "volume": {"l": 1e-3, "litre": 1e-3, "liter": 1e-3, "m3": 1.0, "usgal": _US_GALLON, "bbl": 42 * _US_GALLON},
    "energy": {"kj": 1e-3, "mj": 1.0, "gj": 1e3, "kwh": 3.6, "mwh": 3600.0, "gcal": 4186.8, "mmbtu": 1e6 * _BTU},
    "gas": {"nm3": 1.0, "knm3": 1e3},
    "substance": {"mol": 1.0, "kmol": 1e3},
}
_HOURS_IN = {
    **dict.fromkeys(("s", "sec", "second"), 1 / 3600),
    **dict.fromkeys(("min", "minute"), 1 / 60),
    **dict.fromkeys(("h", "hr", "hour"), 1.0),
    **dict.fromkeys(("d", "day"), 24.0),
}
_SHARES = {"%": 1e-2, "ppm": 1e-6}
_YEAR = ("a", "y", "yr", "year")
_SHORT_FORMS = {"kw": "kWh/h", "mw": "MWh/h", "tph": "t/h", "tpd": "t/d", "bpd": "bbl/d", "gpm": "USgal/min"}


@dataclass(frozen=True)
class Flow:
    """A flow of one unit carries so much of the `amount` in an hour."""

    amount: str
    per_hour: float


def flow_of(unit: str, amount: str, hours_per_year: float) -> Flow:
    """`amount` is what the price is for; if it is empty, what the unit itself counts. A year has the running hours."""
    own_amount, period = _parts(unit)
    hours = hours_per_year if _folded(period) in _YEAR else _HOURS_IN.get(_folded(period))
    if not (own_amount and hours):
        found = f"'{unit}' is not the unit of a flow" if unit.strip() else "the flow has no unit"
        raise InputError(f"{found}. Write one such as t/h, kg/s, m3/d or MW")
    amount = amount.strip() or own_amount
    return Flow(amount, _ratio(own_amount, amount) / hours)


def amount_in(unit: str) -> str:
    """What a flow counts: the t of t/h. Empty for a unit that is no flow."""
    amount, _ = _parts(unit)
    return amount


def _parts(unit: str) -> tuple[str, str]:
    spelled_out = _SHORT_FORMS.get(_folded(unit), unit)
    amount, _, period = spelled_out.replace(" per ", "/").rpartition("/")
    return amount.strip(), period.strip()


def share_per_unit(unit: str) -> float:
    """How much of a product one unit of its quality usually is. One, where the unit is no share, as °C is not."""
    return next((share for word, share in _SHARES.items() if word in _folded(unit)), 1.0)


def _ratio(own_amount: str, amount: str) -> float:
    own, wanted = _folded(own_amount), _folded(amount)
    if own == wanted:
        return 1.0
    for sizes in _AMOUNTS.values():
        if own in sizes and wanted in sizes:
            return sizes[own] / sizes[wanted]
    raise InputError(f"a flow in {own_amount} cannot be turned into {amount}. Give the price per {own_amount}")


def _folded(unit: str) -> str:
    """Historians often write units in capitals, and people write plurals."""
    plain = re.sub(r"[\s^]", "", unit).casefold().replace("³", "3")
    return re.sub(r"^(tonne|litre|liter|lb|bbl|hr|hour|day)s$", r"\1", plain)
