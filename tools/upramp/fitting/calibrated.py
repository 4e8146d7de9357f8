"""A run's calibration: the file, fitted to the cube and the settings, as what the core loads."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from upramp_model import Calibration, Correction, Outputs, SettingError, Settings, Window
from upramp_model.calibration.formats import REFERENCE_LIMIT, ROW_MEMORIES
from upramp_model.calibration.words import Words
from upramp_model.formats import SAMPLE

from ..cube.scale import Scale
from ..products.calibration.encoding import Encoder, levels_are_inverted, typical_noise
from ..products.calibration.maps import Maps
from ..settings.catalogue import ROBUST
from .engines import Engine
from .options import Options

log = logging.getLogger(__name__)

_FINEST_STEP = 1 / 12
"""Of the read noise. With finer samples, the reset noise of a reference pixel would pass its limit."""
_MEMORY_ROWS = 4


def scale_for(scale: Scale, maps: Maps, invert: bool, read_noise: float) -> Scale:
    """Mapped data gets a map that also holds every bias. `read_noise` is in the cube's unit."""
    if scale.identity:
        return scale
    low, high = scale.offset, scale.offset + (SAMPLE.max - 1) * scale.step
    if "BIAS" in maps.planes:
        bias, bad = np.broadcast_arrays(maps.planes["BIAS"].astype(float), maps.planes.get("BAD", 0))
        bias = bias[np.isfinite(bias) & (bad == 0)]
        bias = SAMPLE.max - bias if levels_are_inverted(maps, invert) else bias
        # One wild value must be refused, and not make the step coarse for all.
        reach = max(high - low, Calibration.reference_limit * read_noise)
        bias = bias[(bias > low - reach) & (bias < high + reach)]
        low, high = bias.min(initial=low), bias.max(initial=high)
    step = max((high - low) / (SAMPLE.max - 2), _FINEST_STEP * (typical_noise(maps) or read_noise))
    # Room to spare is shared between the ends, where it lets a corrected sample stray.
    return replace(scale, step=float(step), offset=float((low + high - SAMPLE.max * step) / 2))


@dataclass(frozen=True)
class RunCalibration:
    encoder: Encoder
    registers: dict[str, Any]
    """The fields of a Calibration, but for its words."""

    @classmethod
    def choose(cls, encoder: Encoder, options: Options) -> "RunCalibration":
        maps = encoder.maps
        if "BIAS" not in maps.planes and (maps.readout.has_references or "CURVE" in maps.planes):
            log.warning(
                f"{maps.name} has no BIAS, so reference pixels are not used, and a rise counts from 0"
            )
        corrections = encoder.corrections & ~Correction(
            sum({Correction[name.upper()] for name in options.without if name != ROBUST})
        )
        if not corrections:
            raise SettingError("--without leaves no correction, so leave --calibration out")
        limit = Calibration.reference_limit
        if options.reference_limit is not None:
            limit = round(options.reference_limit / encoder.scale.step)
            if limit > REFERENCE_LIMIT.max:
                most = REFERENCE_LIMIT.max * encoder.scale.step
                raise SettingError(
                    f"reference limit must be at most {most:g}, not {options.reference_limit:g}"
                )
        sides = maps.readout.turned_border
        wanted = (sides.left + sides.right) * _MEMORY_ROWS
        if maps.readout.references is not None and not wanted:
            wanted = Calibration.row_memory
        usual = min(ROW_MEMORIES, key=lambda memory: abs(memory - wanted))
        uses_references = bool(corrections & (Correction.OFFSET | Correction.DRIFT))
        registers = {
            "outputs": maps.lanes,
            "corrections": corrections.value,
            "reference_limit": limit,
            "row_gain": Calibration.row_gain if options.row_gain is None else options.row_gain,
            "row_memory": options.row_memory or usual,
            "robust": uses_references and ROBUST not in options.without,
        }
        return cls(encoder, registers)

    def settings(self, settings: Settings, detectors: Sequence[int]) -> Settings:
        shared = all(plane.ndim == 2 for plane in self.encoder.maps.planes.values())
        words = np.array([self.encoder.words(detector) for detector in detectors[: 1 if shared else None]])
        words = np.broadcast_to(words, (len(detectors), settings.pixels))
        calibration = Calibration(words=words, response=self.encoder.response(detectors), **self.registers)
        return replace(settings, detectors=len(detectors), window=None, calibration=calibration)

    def fit(
        self, engine: Engine, reads: Iterable[NDArray[np.uint16]], settings: Settings
    ) -> tuple[Outputs, Words | None]:
        """Streams the reads as a detector would, and puts the outputs and the window's words back in rows."""
        order = self.encoder.order
        # No place is out of range, and this mode is the quickest.
        outputs = engine.fit((samples.take(order, axis=1, mode="wrap") for samples in reads), settings)
        results = np.empty_like(outputs.results)
        # As whole words, which NumPy moves faster than records.
        results.view(np.uint64)[:, order] = outputs.results.view(np.uint64)
        if (kept := settings.window_indices) is None:
            return Outputs(results, None), None
        assert settings.calibration and outputs.window is not None and outputs.levels is not None
        places = order[kept].argsort(axis=None).reshape(Window.ROWS, Window.COLUMNS)

        def in_rows(array: NDArray[Any]) -> NDArray[Any]:
            return array.reshape(*array.shape[:-2], -1)[..., places]

        words = in_rows(settings.calibration.words[:, kept])
        return Outputs(results, in_rows(outputs.window), in_rows(outputs.levels)), words
