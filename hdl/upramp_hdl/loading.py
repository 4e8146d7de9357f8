"""From an exposure's settings to what a host writes into registers and memory."""

from upramp_model import Build, Calibration, Settings
from upramp_model.calibration.words import Words

from .calibration.registers import encode_response
from .kalman.registers import encode_tables
from .registers import register_map
from .stages import stage_types

__all__ = ["encode_loads", "encode_settings", "encode_tables", "encode_words"]


def encode_settings(settings: Settings, build: Build, *, free_running: bool = False) -> dict[str, int]:
    """The register values for an exposure, by name. Base addresses are the host's to choose."""
    registers, window, kept = register_map(build), settings.window, settings.window_indices is not None
    values = {
        "PIXELS": settings.pixels,
        "DETECTORS": settings.detectors,
        "READS": settings.reads,
        "SKIP": settings.skip,
        "OPTIONS": registers["OPTIONS"].pack(
            INVERT=settings.invert, WINDOW=kept, FREE_RUNNING=free_running, CHECK_BITS=settings.check_bits
        ),
        "FLOOR": registers["FLOOR"].pack(LEVEL=settings.floor or 0, ENABLE=settings.floor is not None),
    }
    if window:
        values |= {"WINDOW_START": window.start, "WINDOW_STEP": window.step, "WINDOW_STRIDE": window.stride}
    for detector in range(settings.detectors):
        q_max, ceiling = settings.limits(detector)
        values[f"LIMITS{detector}"] = registers[f"LIMITS{detector}"].pack(Q_MAX=q_max, CEILING=ceiling)
    for stage in stage_types(build):
        values |= stage.encode(settings)
    return {name: int(value) for name, value in values.items()}


def encode_loads(settings: Settings) -> list[tuple[str, int]]:
    """The writes to port registers that an exposure needs, in order. What they load outlives it."""
    return encode_tables(settings.tables) + encode_response(settings.calibration)


def encode_words(calibration: Calibration) -> Words:
    """The calibration buffer's contents, in which detectors take turns as they do in the stream."""
    return calibration.words.T.astype("<u4", order="C").ravel()
