"""Damaged files of every format that we read: each gives a value or an InputError that names the file."""

import io
import os
import random
import re
import zipfile

import openpyxl
import pytest

import matheur

ROUNDS = int(os.environ.get("MATHEUR_FUZZ_ROUNDS", "150"))
STOPS = (
    "id,type,lat,lon,demand,earliest,latest,service_1,service_2,carrier_cost\n"
    'yard,depot,1.5,2,,22:00,06:00,,,\n"a, b",shop,1.6,2.1,4,23:00,01:00,9,5,30\n7,shop,1.4,2,5,,8h30,6,6,\n'
)
FLEET = "id;count;capacity;max_crew;depot;turno;deliveryman_cost\nvan;2;10,5;2;yard;22:00-05:00;3\n"
SAMPLES = {
    "table": STOPS,
    "plain table": "x\ty\tdemand\tlatest (h)\tservice (min)\n0\t0\t0\t9\t0\n3\t4.5\t2\t8\t[5, 3]\n",
    "fleet": FLEET,
    "distances": ',7,yard,"a, b"\nyard,1,0,2.5\n7,0,1,3\n"a, b",3,2,0\n',
    "durations": "0 1 2\n1 0 0:30\n2 1.5 0\n",
    "json": '{"depots": [{"x": 0, "y": 0}], "geographic": true, "vehicle_types": [{"max_crew": 2}],\n'
    '"customers": [{"id": "a", "x": 1, "y": 2, "service": [3, 2]}], "durations": [[0, 1], [1, 0]]}',
    "vrplib": "TYPE : CVRP\nDIMENSION : 2\nEDGE_WEIGHT_TYPE : GEO\nVEHICLES : 1\nCAPACITY_SECTION\n1 9\n"
    "NODE_COORD_SECTION\n1 0 0\n2 3 4\nDEMAND_SECTION\n1 0\n2 4\nDEPOT_SECTION\n1\n-1\nEOF\n",
    "explicit": "DIMENSION : 3\nEDGE_WEIGHT_FORMAT : LOWER_ROW\nEDGE_WEIGHT_SECTION\n1\n2 3\nEOF\n",
    "solomon": "one\nVEHICLE\nNUMBER CAPACITY\n2 20\nCUSTOMER\n0 5 5 0 0 99 0\n1 4 9 10 16 71 10\n",
    "carrier": "CUSTOMERS: 1\nNODE X Y DEMAND EXTERN_COST\n0 0 0 0 0\n1 3 4 5 20\nTRUCK:\n1 10 15 1.5\n",
    "sol": "Route #1: 1\nVehicle types: 0\nCrews: 2\nOutsourced: 2\nCost 30.5\n",
    "result": '{"cost": 3.5, "routes": [{"vehicle_type": 0, "crew": 1, "visits": [1, 2]}], "outsourced": []}',
    "parameters": "[auto]\nmean_removed = 12\nblink = 0.01\n",
    "pool": '{"format": "matheur-pool/1", "routes": [[0, 1, [1, 2]]]}',
}
PIECES = [
    *"\n\t\0\"',;|:-.[]{}#=é²٣\ufeff ",
    *("", "0", "-1", "1e999", "1e-999", "1e15", "nan", "inf", "null", "true", "1.234", "1,234", "24:00"),
    *("9" * 20, "9" * 400, "9" * 5000, "[" * 2000, "depot", "Total", "EOF", "9999-12-31 999:00", "\\ud800"),
]


def damaged(text, rng):
    for _ in range(rng.randint(1, 3)):
        parts = re.split(rng.choice([r"([^\w.]+)", r"([^\w.]+)", r"(?<=\n)", ""]), text)
        at = rng.randrange(len(parts))
        change = rng.randrange(8)
        if change == 0:
            del parts[at:]
        elif change == 1:
            del parts[at]
        elif change == 2:
            parts.insert(at, rng.choice(parts))
        else:
            parts[at] = rng.choice(parts if change == 3 else PIECES)
        text = "".join(parts)
    return text


def survives(load, path):
    try:
        return load(path) is not None
    except matheur.InputError as error:
        message = str(error)
    assert message.startswith(str(path.parent))
    return False


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_damaged_text_is_read_or_refused(kind, tmp_path):
    stops, path, rng = tmp_path / "stops.csv", tmp_path / "input", random.Random(kind)
    stops.write_text(STOPS)
    problem = matheur.read(stops, max_crew=2)
    load = {
        **{
            role: lambda path: matheur.read(stops, **{kind: path})
            for role in ("fleet", "distances", "durations")
        },
        **dict.fromkeys(("sol", "result"), lambda path: matheur.read_plan(path, problem)),
        "parameters": matheur.read_parameters,
        "pool": matheur.RoutePool.load,
    }.get(kind, matheur.read)
    path.write_text(SAMPLES[kind])
    assert survives(load, path)
    for _ in range(ROUNDS):
        encoding = rng.choice(["utf-8"] * 6 + ["utf-16", "cp1252"])
        path.write_bytes(damaged(SAMPLES[kind], rng).encode(encoding, "replace"))
        survives(load, path)


def test_a_damaged_workbook_is_read_or_refused(tmp_path):
    book, clean, path, rng = openpyxl.Workbook(), io.BytesIO(), tmp_path / "input", random.Random(1)
    for row in (["id", "x", "y", "latest"], ["yard", 0, 0, "18:00"], ["shop", 3, 4.5, "9:30"]):
        book.active.append(row)
    book.save(clean)
    path.write_bytes(clean.getvalue())
    assert survives(matheur.read, path)
    with zipfile.ZipFile(clean) as archive:
        members = {
            name: archive.read(name).decode() for name in archive.namelist() if name.startswith(("xl", "["))
        }
    for _ in range(ROUNDS // 4):
        victim = rng.choice([*members, *["xl/worksheets/sheet1.xml"] * 10])
        with zipfile.ZipFile(path, "w") as archive:
            for name, text in members.items():
                archive.writestr(name, damaged(text, rng) if name == victim else text)
        survives(matheur.read, path)
