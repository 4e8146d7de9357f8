"""Exposures of a detector whose response is any function, made without the simulator."""

from dataclasses import dataclass

import numpy as np

import upramp
from upramp.products.calibration.maps import Maps

SIZE, NOISE, BIAS, WELL = 48, 6, 5000, 50_000
INSIDE = np.pad(np.ones((SIZE - 8, SIZE - 8), bool), 4)
SETTINGS = {"frame_time": 1, "gain": 1}


def quartic_loss(charge):
    fill = charge / WELL
    return charge * (1 - 0.04 * fill - 0.01 * fill**2 - 0.02 * fill**4)


@dataclass
class Bench:
    """At 1 e-/DN and 1 s a read. Full pixels pass the share `spill` of further charge to those beside."""

    rng: np.random.Generator
    folder: object
    response: object = quartic_loss
    spill: float = 0

    def __post_init__(self):
        self.wells = WELL * self.rng.uniform(0.93, 1.07, INSIDE.shape)
        self.path = self.folder / "cal.fits"

    def expose(self, rate=0, reads=40, extra=0):
        charge, levels = np.zeros(INSIDE.shape), []
        for _ in range(reads):
            charge += self.rng.poisson(rate * INSIDE)
            over = np.pad((charge - self.wells).clip(0), 1) * self.spill / 4
            spilled = over[2:, 1:-1] + over[:-2, 1:-1] + over[1:-1, 2:] + over[1:-1, :-2]
            charge = np.minimum(charge + spilled * INSIDE, self.wells)
            levels.append(self.response(charge))
        return np.rint(self.rng.normal(BIAS + np.array(levels) + extra, NOISE)).astype(np.uint16)

    def cubes(self, lamp=1600, flats=2):
        lamp = lamp * self.rng.normal(1, 0.03, INSIDE.shape)
        return [self.expose(), self.expose()], [self.expose(lamp) for _ in range(flats)]

    def calibrate(self, darks, flats=(), **flags):
        flags = {"border": 4, "outputs": 2} | SETTINGS | flags
        self.summary = upramp.calibrate(darks, self.path, flats=flats, **flags)
        return Maps.read(self.path)

    def run(self, cube, **flags):
        usual = {"engine": "model", "estimator": "kalman", "design_flux": "auto", "calibration": self.path}
        return upramp.run(cube, **usual | SETTINGS | flags)

    def error(self, rate, **flags):
        """Of the mean slope, as a fraction."""
        return self.run(self.expose(rate), **flags).slope[INSIDE].mean() / rate - 1
