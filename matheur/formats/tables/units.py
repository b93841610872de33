"""Units of measure. Two units convert only if they are of one kind."""

from collections.abc import Iterable
from typing import NamedTuple


class Unit(NamedTuple):
    """`size` is in kilograms, litres, kilometres, minutes or km/h. Each thing that is counted is a kind."""

    kind: str
    name: str
    size: float = 1.0


KM, METRE = Unit("distance", "km"), Unit("distance", "m", 0.001)
SECOND, MINUTE, HOUR = Unit("time", "s", 1 / 60), Unit("time", "min"), Unit("time", "h", 60)
TONNE = Unit("weight", "t", 1000)
_MILE = 1.609344
_SPELLINGS = {
    Unit("weight", "kg"): "kg kilo kilogram quilo",
    Unit("weight", "g", 0.001): "g gram grama",
    TONNE: "t ton tonne tonelada",
    Unit("weight", "lb", 0.45359237): "lb pound",
    Unit("weight", "oz", 0.028349523125): "oz ounce",
    Unit("volume", "l"): "l lt ltr litre liter litro dm3",
    Unit("volume", "hl", 100): "hl hectolitre hectolitro",
    Unit("volume", "ml", 0.001): "ml cm3",
    Unit("volume", "m3", 1000): "m3 cbm cubicmetre cubicmeter metroscubicos",
    Unit("volume", "ft3", 28.316846592): "ft3 cuft cft cf cubicfeet cubicft",
    Unit("volume", "yd3", 764.554857984): "yd3 cuyd cubicyard",
    Unit("volume", "gal", 3.785411784): "gal gallon",
    KM: "km kilometre kilometer quilometro",
    METRE: "m metre meter metro",
    Unit("distance", "miles", _MILE): "mi mile milha",
    SECOND: "s sec seconds seg segundos",
    MINUTE: "min minute minuto",
    HOUR: "h hr hour hourly hora",
    Unit("speed", "km/h"): "kmh kph kmph kmhr kmperh kmperhr kmperhour kmporhora",
    Unit("speed", "mph", _MILE): "mph milesperhour",
}
_COUNTED = {
    "pallets": "pallet palete palet plt pal skid pall pllt",
    "boxes": "box boxes case crate carton ctn caixa cx cxs engradado grades",
    "parcels": "parcel package pkg piece pc pacote encomendas volumes vols colli",
    "units": "units un und unid unidades item itens ea",
    "cages": "cage rollpallet rollcage rollcontainer gaiola",
    "totes": "tote",
    "trays": "tray bandeja tabuleiro",
    "bags": "bag sack saca saco sacola fardo",
    "kegs": "keg cask firkin barrel barril barris drum tambor",
    "bottles": "bottle garrafa galao galoes cylinder botija bilha garrafao botijao botijoes cilindro",
    "bins": "bin container",
    "seats": "seat passenger pax passageiro assento",
    "ldm": "ldm loadingmetre loadingmeter",
}
UNITS = {
    word: unit
    for unit, spellings in (_SPELLINGS | {Unit(name, name): text for name, text in _COUNTED.items()}).items()
    for word in spellings.split()
}


def is_load(unit: Unit) -> bool:
    return unit.kind not in ("distance", "time", "speed")


def usual(stated: Iterable[Unit | None]) -> Unit | None:
    """The unit for a column whose rows state their own: the first, or rather kg than t."""
    given = [unit for unit in stated if unit]
    return next((unit for unit in given if unit.size == 1), given[0] if given else None)


def convert(value: float, unit: Unit | None, target: Unit | None) -> float:
    """The value in the target's unit, without the float noise that would make 0.3 t less than 300 kg."""
    if unit is None or target is None or unit == target:
        return value
    if unit.kind != target.kind:
        raise ValueError(f"is in {unit.name}, but the column is in {target.name}; give each its own column")
    return float(f"{value * unit.size / target.size:.13g}")
