"""Writes instances shaped like real delivery days to `shapes/`, beside this file.

Seeds 1 to 5 are for the suite `shapes`, and 6 and 7 for tuning.

towers    25 addresses with 10 to 40 orders each
villages  20 tight villages of 35 customers, on routes that span several
slots     towns whose customers share three delivery slots, with some orders at one address
parcels   four routes of 200 stops, a tenth of them with a window
full      200 heavy-tailed orders that fill 99.5% of a fixed fleet
"""

import math
import random
from pathlib import Path

SHAPES = ("towers", "villages", "slots", "parcels", "full")


def instance(shape: str, seed: int) -> str:
    rng = random.Random(f"{shape} {seed}")

    def towns(count: int, low: int, high: int, spread: float) -> list[tuple[int, int]]:
        centres = [(rng.uniform(0, 10_000), rng.uniform(0, 10_000)) for _ in range(count)]
        return [
            (round(rng.gauss(x, spread)), round(rng.gauss(y, spread)))
            for x, y in centres
            for _ in range(rng.randint(low, high))
        ]

    windows, service, day = None, 0, 0
    if shape == "towers":
        points, capacity = towns(25, 10, 40, 0), 300
    elif shape == "villages":
        points, capacity = towns(20, 35, 35, 25), 350
    elif shape == "slots":
        points = [p for p in towns(8, 25, 45, 200) for _ in range(rng.choice([1, 1, 1, 4]))]
        capacity, service, day = 200, 300, 60_000
        windows = [rng.choice([(8_000, 20_000), (20_000, 32_000), (32_000, 44_000)]) for _ in points]
    elif shape == "parcels":
        points, capacity, service, day = towns(10, 80, 80, 300), 620, 100, 80_000
        windows = [
            (o := rng.randint(10_000, 50_000), o + 15_000) if rng.random() < 0.1 else (0, day) for _ in points
        ]
    else:
        points, capacity = towns(200, 1, 1, 0), 0
    demands = [
        min(900, int(40 * rng.paretovariate(1.2))) if shape == "full" else rng.randint(1, 5) for _ in points
    ]
    head = {"NAME": f"{shape}-{seed}", "TYPE": "VRPTW" if windows else "CVRP", "DIMENSION": len(points) + 1}
    if shape == "full":
        head["VEHICLES"], capacity = 16, math.ceil(sum(demands) / 16 / 0.995)
    head |= {"CAPACITY": capacity, "EDGE_WEIGHT_TYPE": "EUC_2D"}
    sections = {"NODE_COORD": [(5_000, 5_000), *points], "DEMAND": [(d,) for d in (0, *demands)]}
    if windows:
        head["SERVICE_TIME"], sections["TIME_WINDOW"] = service, [(0, day), *windows]
    lines = [f"{key}: {value}" for key, value in head.items()]
    for name, rows in sections.items():
        lines += [f"{name}_SECTION", *(" ".join(map(str, (i, *row))) for i, row in enumerate(rows, 1))]
    return "\n".join([*lines, "DEPOT_SECTION", "1", "-1", "EOF", ""])


if __name__ == "__main__":
    folder = Path(__file__).parent / "shapes"
    folder.mkdir(exist_ok=True)
    for name in SHAPES:
        for number in range(1, 8):
            (folder / f"{name}-{number}.vrp").write_text(instance(name, number))
