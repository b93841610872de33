"""`matheur download`."""

from typing import Annotated

import typer

from matheur.cli import streams


def command(
    suite: Annotated[
        str, typer.Argument(metavar="SUITE", help="A suite or a study in TOML, or a shipped suite's name.")
    ],
    data: Annotated[
        str | None,
        typer.Option(metavar="FOLDER", help="Where to keep them; else $MATHEUR_DATA, or your data folder."),
    ] = None,
    mirror: Annotated[
        str | None, typer.Option(metavar="URL", help="A server that has OWNER/REPOSITORY/COMMIT/PATH.")
    ] = None,
) -> int:
    """Download the public instances that a suite needs, from fixed commits on GitHub and with checksums."""
    from matheur.files.disk import as_path
    from matheur.report.text import counted
    from matheur.studies.download import GITHUB, download
    from matheur.studies.shipped import suite_path

    with streams.notices(lambda: None):
        folder, new, old = download(suite_path(suite), as_path(data) if data else None, mirror or GITHUB)
    streams.out(f"{folder}: {counted(new, 'file')} downloaded, {old} already there")
    return 0
