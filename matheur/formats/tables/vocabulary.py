"""The fields that each kind of table may hold, and the concepts of lexicon.py that name them.

matching.py explains the patterns. A vocabulary's first argument has the concepts that any title may add.
"""

from matheur.formats.tables.lexicon import EQUIPMENT
from matheur.formats.tables.matching import Field, Vocabulary


def _coordinates(prefix: str, *whose: str) -> dict[str, Field]:
    def patterns(*axes: str) -> str:
        return ", ".join(f"{owner} {axis}".strip() for owner in whose for axis in axes)

    beside = "address point stop " + " ".join(whose)
    return {
        f"{prefix}point": Field("point", patterns("lat lon", "point", "stop", "address"), beside),
        f"{prefix}lat": Field("degrees", patterns("lat"), f"{beside} y"),
        f"{prefix}lon": Field("degrees", patterns("lon"), f"{beside} x"),
        f"{prefix}x": Field("coordinate", patterns("x"), f"{beside} distance"),
        f"{prefix}y": Field("coordinate", patterns("y"), f"{beside} distance"),
    }


_GEAR = ", ".join(f"{name}:flag" for name in EQUIPMENT)
_HOURS = "window nth date available service shift"
_LOAD = "load quantity size amount gross nth"

PLACES = Vocabulary(
    "customer order stop deliver time total required",
    {
        "type": Field("role", "type, depot:flag", "service"),
        **_coordinates("", ""),
        **_coordinates("pickup_", "pickup", "origin", "start"),
        **_coordinates("depot_", "depot"),
        "demand": Field(
            "load",
            "load, quantity, size, deliver:amount, load capacity, load net, ?amount:amount",
            _LOAD,
        ),
        "pickup": Field("load", "pickup, return, pickup load, return load", f"{_LOAD} pickup return"),
        "demand_deviation": Field("load", "deviation, deviation load", _LOAD),
        "unit_load": Field("load", "load unit", "gross"),
        "unit": Field("unit", "unit, unit load", "quantity"),
        "release": Field(
            "moment",
            "release, ready order, ready depot, ready load, available depot",
            "start date depot ready",
        ),
        "earliest": Field("moment", "start, open, ready, after, start service, ready start", _HOURS),
        "latest": Field("moment", "end, late, end start, end service, max time, max window:clock", _HOURS),
        "service": Field(
            "span",
            "service, duration, stop time, deliver time, reload time, load time, ?time",
            "nth crew duration service",
        ),
        "window": Field(
            "window",
            "window, window:text, time, open, start end, service, deliver, available",
            f"{_HOURS} restriction",
        ),
        "closed": Field("window", "closed, break", "window closed break end"),
        "pickup_earliest": Field("moment", "pickup start, pickup ready, pickup after", "window date"),
        "pickup_latest": Field("moment", "pickup end", "window date"),
        "pickup_window": Field("window", "pickup window, pickup time"),
        "pickup_service": Field("span", "pickup service, pickup duration, pickup time", "duration"),
        "late_cost": Field("rate", "late cost"),
        "carrier_cost": Field(
            "price", "carrier, freight, ?freight value, ?driver cost, carrier value", "cost freight"
        ),
        "priority": Field("priority", "priority"),
        "skills": Field("skills", f"skill, required:text, {_GEAR}", "skill vehicle driver load type"),
        "vehicle": Field(
            "words",
            "vehicle type, vehicle required, quantity required, driver required",
            "quantity type id name",
        ),
        "depot": Field("words", "depot", "id name start origin"),
        "shipment": Field("name", "pair", "id number pickup"),
        "available": Field("flag", "available, status:off"),
        "id": Field(
            "name",
            "customer id, stop id, id, customer number, order id, order number, deliver id, deliver number, "
            "order, deliver, customer name, name, customer, stop number, stop, number",
        ),
        "note": Field("note", "customer type, distance, distance start", "depot"),
    },
)

_SHIFT = "window shift date available driver"
_PRICE = "cost value driver"

FLEET = Vocabulary(
    "vehicle day",
    {
        "count": Field(
            "number",
            "quantity, quantity available, available, tally:amount, max vehicle",
            "available total number",
        ),
        "available": Field("flag", "available, status, status:off"),
        "capacity": Field(
            "load",
            "capacity, load, max quantity, capacity trip, max load trip, ?gross, ?size",
            "capacity load max size quantity total net nth",
        ),
        **_coordinates("depot_", "", "depot", "start", "origin"),
        **_coordinates("end_", "end", "end depot", "return"),
        "earliest": Field(
            "moment", "start, open:clock, open:amount, ready, release:clock", f"{_SHIFT} time depot"
        ),
        "latest": Field(
            "moment",
            "end, late, return, end start, max window:clock, max time:clock",
            f"{_SHIFT} time max return end depot required",
        ),
        "window": Field("window", "window, shift, shift:text, time, available", f"{_SHIFT} time"),
        "depot": Field("name", "depot, start:text, origin, start depot", "id name stop"),
        "end_depot": Field("name", "end depot, end:text, return depot:text", "id name stop"),
        "open": Field("flag", "open"),
        "returns": Field("flag", "return, end depot", "depot required"),
        "max_duration": Field(
            "span",
            "max duration, max time, max shift, shift, duration, time:amount",
            f"{_SHIFT} time total max travel",
        ),
        "max_distance": Field("length", "max distance, range", "distance max total travel"),
        "max_stops": Field(
            "number", "max stop, max deliver, max order, max customer", "quantity number stop deliver"
        ),
        "max_trips": Field(
            "trips", "trip, max trip, max trip quantity, reload:flag", "max quantity number required"
        ),
        "reloads": Field("number", "max reload, quantity reload, reload required"),
        "reload_time": Field("span", "reload time, reload duration, load time", "depot time"),
        "break_duration": Field("span", "break, break duration", "time nth driver required"),
        "break_earliest": Field("moment", "break start, break:clock, break after:clock", "time window nth"),
        "break_latest": Field("moment", "break end, break end start, break return:clock", "time window nth"),
        "break_after": Field("span", "break after:amount", "time shift max required"),
        "breaks": Field("window", "break", "time window nth"),
        "fixed_cost": Field("price", "fixed, cost day, value day, cost vehicle, ?cost", f"{_PRICE} freight"),
        "distance_cost": Field(
            "mileage", "cost distance, value distance, variable", f"{_PRICE} fuel variable"
        ),
        "duration_cost": Field("rate", "cost time, value time, wage time, cost duration", f"{_PRICE} wage"),
        "overtime_after": Field("span", "overtime after, overtime start:amount, ?overtime", "time"),
        "overtime_cost": Field(
            "rate",
            "overtime cost, overtime value, overtime extra, overtime wage, ?overtime time",
            f"{_PRICE} time extra",
        ),
        "overtime_factor": Field("number", "overtime factor"),
        "speed_factor": Field("number", "speed factor"),
        "speed": Field("speed", "speed", "travel"),
        "profile": Field("words", "profile"),
        "skills": Field("skills", f"skill, {_GEAR}", "skill driver load"),
        "max_crew": Field("number", "crew, deliveryman", "max size quantity"),
        "deliveryman_cost": Field("price", "cost deliveryman, cost crew, wage"),
        "max_deliverymen": Field("number", "total deliveryman"),
        "demand_budget": Field("number"),
        "travel_deviation": Field("number"),
        "delay_budget": Field("number"),
        "backhauls": Field("flag"),
        "allow_unserved": Field("flag"),
        "id": Field(
            "name",
            "id, vehicle number, name, vehicle, plate, unit, plate number, unit number, vehicle type, type, "
            "quantity:text, driver, number, type id, type name, driver name, driver id",
        ),
        "note": Field("note", "fuel, dimension", "load capacity type size distance max cost"),
    },
)

PAIRS = Vocabulary(
    "id name stop customer total travel",
    {
        "origin": Field("name", "origin, start"),
        "destination": Field("name", "deliver, end"),
        "distances": Field("length", "distance"),
        "durations": Field("span", "duration, time", "time"),
        "profile": Field("words", "profile, vehicle", "vehicle type"),
        "note": Field("note"),
    },
)
