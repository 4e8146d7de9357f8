"""A small detector with every fault that the front end corrects, and its true maps."""

from dataclasses import dataclass, replace

import numpy as np

from upramp.products.calibration.maps import Maps
from upramp_model import Border, Readout

USUAL = {"engine": "model", "frame_time": 1, "gain": 1}


def plain(border, outputs=1):
    return Readout(border=Border.all_round(border), outputs=outputs)


@dataclass(frozen=True)
class Faulty:
    cube: np.ndarray
    maps: Maps
    rate: np.ndarray
    active: np.ndarray

    def calibration(self, folder, name="cal.fits", **changes):
        """Writes the maps. A change of None leaves a plane out."""
        own = self.maps.readout
        readout = plain(changes.pop("border", own.border.left), changes.pop("outputs", own.outputs))
        planes = {key: plane for key, plane in (self.maps.planes | changes).items() if plane is not None}
        replace(self.maps, planes=planes, readout=readout).write(folder / name)
        return folder / name

    def changed(self, name, place, value):
        plane = self.maps.planes[name].copy()
        plane[place] = value
        return {name: plane}


def faulty(rng, shape=(24, 48), *, reads=16, border=4, outputs=4, rate=40.0, drift=20.0):
    """At 1 e-/DN and 1 s a read. Each output's offset is drawn anew for each read."""
    active = np.pad(np.ones((shape[0] - 2 * border, shape[1] - 2 * border), bool), border)
    planes = {
        "BIAS": rng.uniform(3000, 12_000, shape).round(),
        "READ_NOISE": rng.uniform(3, 9, shape),
        "CURVE": rng.uniform(1e-6, 3e-6, shape),
        "BAD": np.zeros(shape, np.uint8),
    }
    well = rng.uniform(35_000, 45_000, shape)
    planes["CEILING"] = planes["BIAS"] + well.round() - 100
    rate = rate * active
    charge = rng.normal(0, 25, shape) + rng.poisson(rate, (reads, *shape)).cumsum(axis=0)
    rise = np.minimum(2 * charge / (1 + np.sqrt(1 + 4 * planes["CURVE"] * charge)), well)
    offsets = rng.normal(0, drift, (reads, 1, outputs)).repeat(shape[1] // outputs, axis=2)
    cube = planes["BIAS"] + rise + offsets + rng.normal(0, planes["READ_NOISE"], rise.shape)
    maps = Maps(planes=planes, readout=plain(border, outputs))
    return Faulty(np.rint(cube).astype(np.uint16), maps, rate, active)


def scatter(result, truth):
    """The rms of the active pixels' errors, in units of ERR."""
    return np.sqrt(np.mean(((result.slope - truth.rate) / result.err)[..., truth.active] ** 2))
