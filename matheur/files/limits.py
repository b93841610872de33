"""The largest input that we take. docs/formats.md states these figures."""

from matheur.errors import InputError

FILE_BYTES = 512 * 2**20
UNPACKED_BYTES = 256 * 2**20
SHEET_CELLS = 25_000_000
PLACES = 200_000
MATRIX_PLACES = 20_000  # A matrix of this side takes 3.2 GB.
PAIRS = 4_000_000  # Rows of origin and destination.
STORED_MATRIX_PLACES = 2_000  # Up to here, problem JSON spells out the matrices that other fields imply.
CREW = 100
BREAKS = 8  # of a vehicle type; the ways to place them double with each
NESTING = 32
COLUMNS = 1_000
TITLE_ROWS = 50  # How far down a table's header may be.


def check_places(count: int, matrix: bool = False) -> None:
    """Refuse too many places, before anything is allocated for them."""
    if count > (limit := MATRIX_PLACES if matrix else PLACES):
        kind = " for a problem that needs a matrix" if matrix else ""
        raise InputError(f"{count:,} places are more than the limit of {limit:,}{kind}")
