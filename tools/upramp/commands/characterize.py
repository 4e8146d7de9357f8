from pathlib import Path
from typing import Any

import click

from ..simulating.characterization.job import characterize
from ._job import folder_option, job_command

_SHOWN = {
    "completeness": ("Completeness", ".4f"),
    "purity": ("Purity", ".4f"),
    "pixel_loss": ("Pixel loss", ".3%"),
    "wrong_unmarked": ("Slopes that are wrong with no mark", ".4%"),
    "hit_star_bias": ("Flux error of a faint star that was hit", "+.1%"),
}


@job_command(
    characterize, "upramp characterize -o study --instrument darks/instrument.toml --reads 30 --sky 5"
)
@folder_option
def command(output: str, **settings: Any) -> None:
    """Tune the cosmic-ray test for an instrument, and report what it costs."""
    figures = characterize(output, progress=True, **settings)
    setup, studied = figures["setup"], figures["setup"]["instrument"]
    click.echo(
        f"Studied: {setup['reads']} reads {studied['frame_time']:g} s apart, {studied['gain']:g} e-/DN, "
        f"{setup['read_noise']:.3g} e- of read noise, {studied['hit_rate']:.3g} hits per second per pixel"
    )
    click.echo(f"Recommended: {figures['recommended']['flags']}")
    measured = figures["standard"]["trials"]["recommended"] | figures["science"]["trials"]["recommended"]
    for name, (label, form) in _SHOWN.items():
        if own := measured[name]:
            interval = f"95% interval {own['low']:{form}} to {own['high']:{form}}"
            click.echo(f"{label}: {own['value']:{form}} ({interval})")
    click.echo(f"Wrote {Path(output, 'index.html')} and {Path(output, 'instrument.toml')}")
