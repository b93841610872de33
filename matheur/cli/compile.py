"""`matheur compile`."""

from matheur.cli import streams


def command() -> int:
    """Compile every kernel into the cache, as for a container image, and print the cache's folder."""
    from matheur.api.compiling import compile_kernels

    with streams.notices(lambda: None):
        streams.out(str(compile_kernels()))
    return 0
