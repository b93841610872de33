"""Random small problems that mix the rules of a working day. A new rule adds one function to `GENERATORS`.

Most numbers are whole, so that limits are often met exactly. Each function changes the problem's JSON.
"""

import math
import random

from matheur import Problem
from support.day_oracle import optimum_of

__all__ = ["GENERATORS", "optimum_of", "random_day"]


def random_day(seed, rules=None, n=None):
    """With the named rules, or else a random mix. Backhauls bring pickups with them."""
    rng = random.Random(f"day {seed}")
    if rules is None:
        share = rng.choice([0.1, 0.2, 0.35, 0.6])
        rules = [rule for rule in GENERATORS if rng.random() < share] or [rng.choice(list(GENERATORS))]
    assert set(rules) <= set(GENERATORS)
    day = _plain_day(rng, n or rng.randint(3, 6 if "reloads" in rules else 7))
    for rule, add in GENERATORS.items():
        if rule in rules:
            add(rng, day)
    return Problem(**day)


def _plain_day(rng, n):
    chances = {"windows": 0.55, "crews": 0.25, "depots": 0.3, "carrier": 0.25, "robust": 0.25}
    chances |= {"matrix": 0.35, "counts": 0.45, "fleet_first": 0.15, "closing": 0.7}
    has = {name: rng.random() < chance for name, chance in chances.items()}
    crew = rng.randint(2, 3) if has["crews"] else 1

    def customer():
        times = sorted((rng.randint(0, 25) for _ in range(crew)), reverse=True)
        record = _point(rng) | {"demand": rng.choice([0, *range(1, 9), 2.5])}
        record["service"] = rng.choice([times, times[0], times[-1] / 2, 0])
        if has["windows"] and rng.random() < 0.7:
            record["earliest"] = rng.randint(0, 100)
            record["latest"] = max(50, record["earliest"]) + rng.randint(0, 60)
        if has["robust"]:
            record["demand_deviation"] = rng.randint(0, 6) / 2
        if has["carrier"] and rng.random() < 0.6:
            record["carrier_cost"] = rng.randint(3, 90)
        return record

    def depot():
        closes = rng.randint(190, 280) if has["closing"] else None
        return _point(rng) | {"earliest": rng.choice([0, 0, 0, 5]), "latest": closes}

    depots = [depot() for _ in range(1 + has["depots"])]
    types = [
        {
            "capacity": rng.randint(11, 24),
            "count": rng.randint(1 + n // 3, 2 + n // 2) if has["counts"] else None,
            "fixed_cost": rng.choice([0, 10, 40, 300]),
            "distance_cost": rng.choice([1, 1, 1, 0.5, 1.7]),
            "max_crew": rng.choice([crew, rng.randint(1, crew)]),
            "depot": index % len(depots),
            "earliest": rng.choice([0, 0, 10]),
            "latest": rng.choice([None, None, None, 180]),
        }
        for index in range(max(len(depots), rng.choice([1, 1, 2, 2, 3])))
    ]
    day = {"depots": depots, "customers": [customer() for _ in range(n)], "vehicle_types": types}
    day["rounding"] = rng.choice(["exact", "nearest", "nearest", "dimacs"])
    day["deliveryman_cost"] = rng.choice([0, 3, 25]) if has["crews"] else 0
    day["max_deliverymen"] = rng.randint(1 + n // 2, 2 + n) if has["counts"] and rng.random() < 0.4 else None
    day["demand_budget"] = rng.randint(1, 3) if has["robust"] else 0
    day["fleet_first"] = has["fleet_first"]
    return day | (_roads(rng, day) if has["matrix"] else {})


def _point(rng):
    return {"x": rng.randint(0, 25), "y": rng.randint(0, 25)}


def _roads(rng, day):
    """Asymmetric, and against the triangle inequality."""
    places = range(len(day["depots"]) + len(day["customers"]))
    keys = ("distances", "durations")[: rng.randint(1, 2)]
    return {
        key: [
            [(i != j) * rng.choice([rng.randint(0, 30), 8, rng.randint(5, 45)]) for j in places]
            for i in places
        ]
        for key in keys
    }


def _some(rng, records, share=0.5):
    """At least one."""
    return [record for record in records if rng.random() < share] or [rng.choice(records)]


def _pickups(rng, day):
    for customer in _some(rng, day["customers"]):
        customer["pickup"] = rng.randint(1, 10)


def _backhauls(rng, day):
    day["backhauls"], customers = True, day["customers"]
    for customer in customers:
        customer["pickup"] = 0
    for customer in rng.sample(customers, rng.randint(1, len(customers) // 2)):
        customer |= {"pickup": rng.randint(1, 9), "demand": rng.choice([0, 0, customer["demand"]])}
        customer["latest"] = customer.get("latest") and customer["latest"] + 50


def _shipments(rng, day):
    customers = day["customers"]
    ends = rng.sample(range(len(customers)), 2 * rng.randint(1, len(customers) // 2))
    day["shipments"] = []

    def turn(c):
        return "backhauls" in day and customers[c]["pickup"] > 0, customers[c].get("earliest", 0)

    for pair in zip(ends[::2], ends[1::2], strict=True):
        first, second = sorted(pair, key=turn)
        day["shipments"].append({"pickup": first + 1, "delivery": second + 1, "load": rng.randint(0, 8)})
        customers[second]["latest"] = customers[second].get("latest") and customers[second]["latest"] + 40
        for c in pair:
            customers[c]["demand"] = rng.choice([0, customers[c]["demand"] / 2])


def _ends(rng, day):
    if len(day["depots"]) == 1 and "distances" not in day:
        day["depots"].append(_point(rng) | {"latest": rng.choice([None, 170, 240])})
    for kind in _some(rng, day["vehicle_types"], 0.7):
        kind["open"] = rng.random() < 0.5
        if not kind["open"] or rng.random() < 0.3:
            kind["end_depot"] = (kind["depot"] + 1) % len(day["depots"])


def _limits(rng, day):
    ranges = {"max_duration": (70, 150), "max_distance": (50, 100), "max_stops": (2, 4)}
    for kind in _some(rng, day["vehicle_types"], 0.8):
        kind |= {field: rng.randint(*ranges[field]) for field in _some(rng, list(ranges), 0.4)}


def _wages(rng, day):
    for kind in _some(rng, day["vehicle_types"], 0.8):
        kind["duration_cost"] = rng.choice([0, 0.25, 1, 2.3])
        if not kind["duration_cost"] or rng.random() < 0.4:
            kind |= {"overtime_after": rng.randint(10, 90), "overtime_cost": rng.choice([0.5, 1, 4])}


def _several_windows(rng, day):
    for customer in _some(rng, day["customers"], 0.6):
        opens, windows = rng.randint(0, 40), []
        for _ in range(rng.randint(2, 3)):
            windows.append([opens, opens + rng.randint(0, 25)])
            opens = windows[-1][1] + rng.randint(10, 45)
        windows[-1][1] += 20
        customer |= {"windows": windows, "earliest": 0, "latest": None}


def _soft_windows(rng, day):
    for customer in _some(rng, day["customers"], 0.6):
        customer["late_cost"] = rng.choice([0, 0.2, 1, 3.5])
        if "windows" not in customer:
            customer["earliest"] = rng.randint(0, 50)
            customer["latest"] = customer["earliest"] + rng.randint(0, 20)


def _skills(rng, day):
    for kind in day["vehicle_types"]:
        kind["skills"] = rng.sample(["cold", "lift", "gas"], rng.randint(1, 2))
    for customer in _some(rng, day["customers"], 0.4):
        customer["skills"] = _some(rng, rng.choice(day["vehicle_types"])["skills"])


def _release(rng, day):
    for customer in _some(rng, day["customers"]):
        customer["release"] = rng.randint(1, max(5, min(90, int(customer.get("latest") or 200) - 35)))


def _reloads(rng, day):
    for kind in _some(rng, day["vehicle_types"], 0.8):
        kind |= {"max_trips": rng.choice([2, 2, 3, None]), "reload_time": rng.choice([0, 5, 15])}
        kind |= {"capacity": rng.randint(9, 14), "fixed_cost": rng.choice([kind["fixed_cost"], 40])}
        kind["count"] = kind["count"] and max(1, kind["count"] - 1)


def _breaks(rng, day):
    """They may overlap, and need not be in order."""
    for kind in _some(rng, day["vehicle_types"], 0.8):
        kind["breaks"] = []
        for _ in range(rng.choice([1, 1, 2, 3])):
            opens = rng.randint(0, 100)
            closes = rng.choice([None, *[opens + rng.randint(0, 40)] * 9])
            kind["breaks"].append({"earliest": opens, "latest": closes, "duration": rng.randint(0, 15)})


def _profiles(rng, day):
    day["profiles"] = {"lorry": _roads(rng, day), "bicycle": _roads(rng, day)}
    for kind in _some(rng, day["vehicle_types"], 0.7):
        kind["profile"] = rng.choice([None, *day["profiles"]])
        kind["speed_factor"] = rng.choice([0.8, 1.25, 2] + [1] * (3 * bool(kind["profile"])))


def _closed_arcs(rng, day):
    if "distances" not in day:
        points = [(place["x"], place["y"]) for place in day["depots"] + day["customers"]]
        day["distances"] = [[round(math.dist(p, q)) for q in points] for p in points]
    places = range(len(day["distances"]))
    for roads in (day, *day.get("profiles", {}).values()):
        for i, j in _some(rng, [(i, j) for i in places for j in places if i != j], rng.choice([0.1, 0.25])):
            roads[rng.choice([key for key in ("distances", "durations") if key in roads])][i][j] = None


def _uncertain_travel(rng, day):
    day |= {"travel_deviation": rng.choice([0.25, 0.5, 1]), "delay_budget": rng.choice([1, 1, 2, 3, 20])}


def _allow_unserved(rng, day):
    day["allow_unserved"] = True
    for customer in day["customers"]:
        customer["priority"] = rng.choice([1, 1, 2, 3, 100])
    for kind in day["vehicle_types"] if rng.random() < 0.7 else ():
        kind |= {"count": rng.choice([1, 1, 1, 2, 0]), "capacity": rng.randint(7, 14)}


def _several_loads(rng, day):
    more = rng.randint(1, 2)
    day["load_names"] = ["kg", "m3", "pallets"][: 1 + more]
    for key, field, most in (
        ("customers", "demand", 8),
        ("customers", "demand_deviation", 2),
        ("customers", "pickup", 8),
        ("shipments", "load", 5),
    ):
        for record in day.get(key, ()):
            if record.get(field) or field == "demand":
                record[field] = [record[field], *(rng.randint(0, most) for _ in range(more))]
    for kind in day["vehicle_types"]:
        others = (rng.choice([None, *[rng.randint(11, 22)] * 5]) for _ in range(more))
        kind["capacity"] = [rng.choice([None, *[kind["capacity"]] * 7]), *others]


# In the order in which they apply: a later one may build on what an earlier one has set.
GENERATORS = {
    "pickups": _pickups,
    "backhauls": _backhauls,
    "shipments": _shipments,
    "ends": _ends,
    "limits": _limits,
    "wages": _wages,
    "several windows": _several_windows,
    "soft windows": _soft_windows,
    "skills": _skills,
    "release": _release,
    "reloads": _reloads,
    "breaks": _breaks,
    "profiles": _profiles,
    "closed arcs": _closed_arcs,
    "uncertain travel": _uncertain_travel,
    "allow_unserved": _allow_unserved,
    "several loads": _several_loads,
}
