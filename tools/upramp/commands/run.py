from pathlib import Path
from typing import Any

import click

from upramp_model import PRESETS

from ..fitting import run
from ..fitting.options import ENGINES, MEMORIES, Options
from ..fitting.summary import summarise
from ..output import check_output
from ._build import design_flux_option, estimator_option, threshold_option


def _window(text: str) -> bool | tuple[int, int]:
    if text in ("centre", "none"):
        return text == "centre"
    try:
        x, y = map(int, text.split(","))
    except ValueError:
        raise ValueError(f"{text!r} is not centre, none or X,Y") from None
    return x, y


@click.command("run", context_settings={"show_default": True})
@click.argument("cube", nargs=-1, required=True)
@click.option("-o", "--output", required=True, metavar="OUT.fits", help="The result file to write.")
@click.option(
    "--engine", type=click.Choice(ENGINES), default=Options.engine, help="rtl is checked against model."
)
@estimator_option
@click.option("--frame-time", type=float, metavar="S", help="Time between reads.  [default: header, or 1.5]")
@click.option("--skip", type=int, metavar="N", help="Early reads to leave out.  [default: 3]")
@click.option("--read-noise", type=float, metavar="E", help="Of one read.  [default: header, or 7.4]")
@click.option("--gain", type=float, metavar="E_PER_DN", help="[default: header, or 1]")
@click.option("--saturation", type=float, metavar="DN", help="The largest rise to fit.  [default: 65535]")
@click.option(
    "--ceiling", type=float, metavar="DN", help="The level of a full well.  [default: header, or 65535]"
)
@click.option("--invert", is_flag=True, help="Ramps fall: fit 65535 minus each value.")
@click.option("--preset", type=click.Choice(list(PRESETS)), default=Options.preset, help="Of the sums test.")
@click.option("--t", type=int, help="Override the preset's threshold.")
@click.option("--ratio-floor", type=float, help="Override the preset's least t / k.")
@click.option("--variance-floor", type=float, metavar="DN2", help="Override the preset's least variance.")
@click.option("--arm", type=int, metavar="K", help="The first read that sums tests.  [default: 2]")
@design_flux_option
@threshold_option
@click.option(
    "--window", type=_window, default="centre", metavar="X,Y|centre|none", help="The diagnostic window."
)
@click.option(
    "--memory", type=click.Choice(MEMORIES), default=Options.memory, help="What the RTL runs against."
)
@click.option("--hdu", help="The HDU that holds the ramp: an index, NAME or NAME,VER.")
@click.option("--picture", metavar="FILE.png", help="Also draw the slopes and flags.")
def command(cube: tuple[str, ...], output: str, picture: str | None, **options: Any) -> None:
    """Fit CUBE: a FITS or .npy file, or one file for each read."""
    if picture:
        check_output(picture, cube)
        if Path(picture).resolve() == Path(output).resolve():
            raise click.UsageError(f"{picture} is also the result file; choose another name")
    result = run(cube[0] if len(cube) == 1 else cube, output, progress=True, **options)
    click.echo(summarise(result))
    if picture:
        # Imported late: Matplotlib is slow to load.
        from ..pictures import save_picture

        save_picture(result, picture)
