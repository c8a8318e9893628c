"""`stars`: the list that frames are calibrated against."""

from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ilmt_services.cli import options, output
from ilmt_services.errors import SettingsError
from ilmt_streaks.text import counted

if TYPE_CHECKING:
    from ilmt_services.settings import Settings

app = typer.Typer(help="Get a star list.", no_args_is_help=True)

GAIA_URL = "https://gea.esac.esa.int/tap-server/tap"
_MAX_RADIUS_DEG = 20


@app.command()
@options.with_settings()
def download(
    settings: "Settings",
    file: Annotated[Path, typer.Argument(metavar="FILE", help=".fits, .csv, .ecsv or .vot")],
    circle: Annotated[
        str | None,
        typer.Option(metavar="RA,DEC,RADIUS", help="In degrees; else the ILMT's strip."),
    ] = None,
    faintest: Annotated[
        float, typer.Option(min=5, max=22, metavar="G", help="The limit in Gaia's magnitude.")
    ] = 19,
    url: Annotated[
        str, typer.Option("--url", metavar="URL", help="A TAP service that holds Gaia DR3.")
    ] = GAIA_URL,
) -> None:
    """Fetch Gaia's stars for --stars. If it is stopped, the same command goes on from there."""
    import httpx

    from ilmt_services import star_download as archive
    from ilmt_streaks.calibration.errors import StarListError

    if file.suffix.lower() not in archive.FORMATS:
        raise SettingsError(f"{file}: its name must end in {', '.join(archive.FORMATS)}")
    example = f"150.1,2.2,0.5, with a radius of at most {_MAX_RADIUS_DEG}"
    if place := options.parsed("--circle", circle, _circle, example):
        pieces = archive.circle_pieces(*place, faintest)
    else:
        pieces = archive.strip_pieces(settings.ilmt, datetime.now(UTC).year, faintest)
    try:
        (folder := archive.parts_folder(file)).mkdir(exist_ok=True)
        with httpx.Client(follow_redirects=True) as client:
            parts = [
                path
                for piece in output.with_progress(pieces, "Downloading")
                for path in archive.fetch_piece(client, url, piece, folder)
            ]
        if not (count := archive.write_list(parts, file)):
            output.complain(f"the archive has no such stars, so {file} was not written")
            raise typer.Exit(1)
    except StarListError as error:
        output.complain(f"{error}; {file} is as it was, and the same command goes on from here")
        raise typer.Exit(1) from None
    except OSError as error:
        raise SettingsError(f"cannot write {file}: {error.strerror or error}") from None
    print(f"{counted(count, 'star')} written to {file}")


def _circle(text: str) -> tuple[float, float, float]:
    ra, dec, radius_deg = map(float, text.split(","))
    if not (0 <= ra <= 360 and abs(dec) <= 90 and 0 < radius_deg <= _MAX_RADIUS_DEG):
        raise ValueError
    return ra, dec, radius_deg
