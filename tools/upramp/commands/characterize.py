from pathlib import Path
from typing import Any

import click

from ..simulating.characterization.job import characterize
from ._job import folder_option, job_command

_SHOWN = {"completeness": ".4f", "purity": ".4f", "pixel_loss": ".3%"}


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
    for name, form in _SHOWN.items():
        if own := figures["standard"]["trials"]["recommended"][name]:
            interval = f"95% interval {own['low']:{form}} to {own['high']:{form}}"
            click.echo(f"{name.replace('_', ' ').capitalize()}: {own['value']:{form}} ({interval})")
    click.echo(f"Wrote {Path(output, 'index.html')} and {Path(output, 'instrument.toml')}")
