"""From the flat settings that `simulate` and `characterize` take to a simulated instrument."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from upramp_model import SettingError
from upramp_model.checks import check_choice
from upramp_sim.instrument import Instrument
from upramp_sim.instrument.cosmic_rays import ORBITS, CosmicRays
from upramp_sim.instrument.crosstalk import Crosstalk
from upramp_sim.instrument.detector import Detector
from upramp_sim.instrument.flaws import HARSH, TYPICAL, Flaws
from upramp_sim.instrument.noise import Noise
from upramp_sim.instrument.sky import Sky

from .spectrum_file import read_spectrum

PARAMETERS = {
    name: known
    for part in (Detector, Noise, Sky, CosmicRays, Flaws, Crosstalk)
    for name, known in part.settings().items()
}

MOST_SEED = 2**32 - 1

_POWER_LAW = ("hit_index", "least_charge", "most_charge")
_LIGHT = ("sky", "zodiacal", "galactic", "stars", "galaxies")
CLASHES = {"dark": _LIGHT, "sky": ("zodiacal",), "orbit": ("hit_rate",), "spectrum": _POWER_LAW}
"""Each shorthand, and the settings that it takes the place of."""


def _check_clashes(given: Mapping[str, Any]) -> None:
    for name in given.keys() & CLASHES.keys():
        for other in given.keys() & set(CLASHES[name]):
            raise SettingError(f"give {name} or {other.replace('_', ' ')}, not both")


def make_instrument(settings: Mapping[str, Any]) -> Instrument:
    """`settings` holds any of SETTINGS, and these shorthands. None stands for the default.

    `read_noise`: e- in one read, to which all the noise terms are scaled.
    `sky`: e-/s of zodiacal light at mid-band.
    `dark`: true leaves the sky out.
    `realistic`: true gives the flaws of a real HxRG their typical values, unless they are given.
    `harsh`: true does the same, and adds pixels that touch, telegraph pixels and odd and even columns.
    `orbit`: the name of a hit rate.
    `spectrum`: a darks.json, whose rate applies too unless another is given.
    """
    given = {name: value for name, value in settings.items() if value is not None and value is not False}
    _check_clashes(given)
    if "harsh" in given:
        given = HARSH | given
    if "realistic" in given:
        given = TYPICAL | given
    if "orbit" in given:
        check_choice("orbit", given["orbit"], tuple(ORBITS))
        given["hit_rate"] = ORBITS[given["orbit"]]
    measured = None
    if "spectrum" in given:
        rate, measured = read_spectrum(given["spectrum"])
        given = {
            "hit_rate": rate,
            **given,
            "least_charge": measured.edges[0],
            "most_charge": measured.edges[-1],
        }

    detector, noise = Detector.taking(given), Noise.taking(given)
    sky, rays = Sky.taking(given), CosmicRays.taking(given)
    if "read_noise" in given:
        noise = noise.scaled_to(given["read_noise"])
    if "sky" in given:
        sky = sky.with_zodiacal_current(given["sky"])
    if "dark" in given:
        sky = sky.dark()
    if rays.hit_rate * detector.frame_time > 1:
        raise SettingError(f"a hit rate of {rays.hit_rate:g} is more than one hit a read in every pixel")
    rays = replace(rays, measured=measured)
    flaws, crosstalk = Flaws.taking(given), Crosstalk.taking(given)
    return Instrument(
        detector=detector, noise=noise, sky=sky, cosmic_rays=rays, flaws=flaws, crosstalk=crosstalk
    )
