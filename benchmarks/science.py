"""What a scientist gets from each build on the harsh detector, beside stcal. Prints a Markdown table."""

from collections.abc import Callable
from functools import partial

import click

from upramp.settings.simulated import make_instrument
from upramp.simulating.intervals import Estimate
from upramp.simulating.science import Image, Scene, ScienceScore
from upramp_sim.instrument.cosmic_rays import ORBITS

from .cubes import SKIP
from .score import print_heading, print_row

_READS = 71
_COLUMNS = {
    "wrong_unmarked": ("wrong with no mark, in a million", 1e6, ",.0f"),
    "marked": ("marked, %", 100, ".1f"),
    "sky_rms_e_per_s": ("sky rms, e-/s", 1, ".3f"),
    "hit_star_bias": ("flux of a hit star, %", 100, "+z.1f"),
    "hit_star_rms": ("its rms, %", 100, ".1f"),
    "spared_star_rms": ("if not hit, %", 100, ".1f"),
}
_WITH_INTERVAL = ("wrong_unmarked", "hit_star_bias")


def _ground_fit(scene: Scene) -> Image:
    # Imported late, since stcal is an optional extra.
    from .ground import stcal_image

    return stcal_image(scene)


_FITS: dict[str, Callable[[Scene], Image]] = {
    "default": partial(Scene.fit, with_maps=False),
    "precise": partial(Scene.fit, with_maps=True, build="precise"),
    "flight": partial(Scene.fit, with_maps=True, build="flight"),
    "flight, `--no-neighbours`": partial(Scene.fit, with_maps=True, build="flight", neighbours=False),
    "stcal": _ground_fit,
}


def _cell(name: str, estimate: Estimate | None) -> str:
    if not estimate:
        return "too few"
    _, scale, form = _COLUMNS[name]
    value, low, high = (
        f"{scale * end:{form}}" for end in (estimate["value"], estimate["low"], estimate["high"])
    )
    return f"{value} ({low} to {high})" if name in _WITH_INTERVAL else value


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--side", default=384)
@click.option("--exposures", default=8)
@click.option("--orbit", default="polar", type=click.Choice(tuple(ORBITS)))
@click.option("--seed", default=0)
@click.option("--stcal/--no-stcal", default=True, help="Include the ground pipeline, an optional extra.")
def main(side: int, exposures: int, orbit: str, seed: int, stcal: bool) -> None:
    instrument = make_instrument({"harsh": True, "orbit": orbit})
    scores = {name: ScienceScore() for name in _FITS if stcal or name != "stcal"}
    for number in range(exposures):
        scene = Scene.observe(instrument, side, _READS, SKIP, (seed, number))
        for name, score in scores.items():
            score.add(scene, _FITS[name](scene))
    print_heading("fit", *(heading for heading, _, _ in _COLUMNS.values()))
    for name, score in scores.items():
        figures = score.figures()
        print_row(name, *(_cell(column, figures[column]) for column in _COLUMNS))


if __name__ == "__main__":
    main()
