"""Distances, travel times and streets from an OSRM server. Only the user's own address is contacted."""

from matheur.model.result import Result


def with_streets(result: Result, osrm: str) -> Result:
    """Fetch the streets that a result's routes follow, for its maps.

    Args:
        result: The result of a problem with latitudes and longitudes.
        osrm: The address of an OSRM server.

    Returns:
        A copy with `paths`. If the server fails, routes stay without one, and `messages` say why.

    Examples:
        >>> def draw(result):
        ...     matheur.write(matheur.formats.with_streets(result, "http://localhost:5000"), "map.html")
    """
    from matheur.formats.osrm.streets import with_paths

    return with_paths(result, osrm)
