"""The recommendation, as flags and as an instrument file."""

import shlex
from pathlib import Path
from typing import Any

from upramp_model import BUILDS, Build

from ...estimators.profile import NOISE_DIGITS, Trial
from ...settings import Given, flag_of
from ...settings.builds import OF_KALMAN, stands_for
from ...settings.catalogue import OF_ESTIMATOR
from ...settings.writing import NewInstrumentFile
from .bench import Bench

NO_CEILING = "the full well is not known, so give --full-well or --calibration"

_OF_THE_BUILD = ("estimator", "calibrated", *OF_KALMAN)
_OF_THIS_STUDY = ("size", "exposures", "seed")
_OUTDATED = (*(name for names in OF_ESTIMATOR.values() for name in names), "calibrated_read_noise")


def guesses_the_well(given: Given, bench: Bench) -> bool:
    """Whether the ceiling would be the simulator's, although a file describes a real detector."""
    known = {"full_well", "ceiling"} & {*given.keys, *given.flags}
    return bool(given.path and not known and not bench.build.calibrated)


def asked_for(given: Given, bench: Bench) -> dict[str, Any]:
    """What the search must keep. A design flux of auto is for the stars, which completeness cannot judge."""
    named = stands_for(given.values["build"]) if "build" in given.values else {}
    automatic = (named | dict(given.keys)).get("design_flux") == "auto"
    return {"design_flux": "auto"} if automatic and bench.estimator == "kalman" else {}


def _build(given: Given, bench: Bench) -> dict[str, Any]:
    """The build's name if that says it all, and otherwise its options."""
    name = given.values.get("build")
    if name and all(getattr(bench.build, key) == getattr(BUILDS[name], key) for key in _OF_THE_BUILD):
        return {"build": name}
    options = {key: getattr(bench, key) for key in ("estimator", *OF_KALMAN)}
    return {key: value for key, value in options.items() if value != getattr(Build, key)}


def advise(given: Given, bench: Bench, trial: Trial) -> dict[str, Any]:
    """The settings of `run`. A time that was only assumed is left out, since it would scale every slope."""
    instrument = bench.assumed
    advice = {**trial.settings, "skip": bench.skip}
    if bench.build.calibrated:
        advice["calibration"] = given.values.get("calibration", "CAL.fits")
    elif not guesses_the_well(given, bench):
        advice["ceiling"] = given.keys.get("ceiling", instrument.ceiling)
    advice |= {"read_noise": round(instrument.noise.total, NOISE_DIGITS), "gain": instrument.detector.gain}
    if "frame_time" in given.values:
        advice["frame_time"] = instrument.detector.frame_time
    return advice | _build(given, bench)


def as_flags(advice: dict[str, Any]) -> str:
    def words(value: Any) -> list[str]:
        if isinstance(value, tuple):
            return [",".join(f"{each:.12g}" for each in value)]
        return [] if value is True else [value if isinstance(value, str) else f"{value:.12g}"]

    return shlex.join(word for name, value in advice.items() for word in (flag_of(name), *words(value)))


def write_advice(
    file: NewInstrumentFile, folder: Path, given: Given, bench: Bench, advice: dict[str, Any]
) -> None:
    kept = {name: value for name, value in given.keys.items() if name not in _OUTDATED}
    kept |= {name: value for name, value in given.flags.items() if name not in _OF_THIS_STUDY}
    new = {name: value for name, value in advice.items() if name not in kept and name != "calibration"}
    notes: dict[str, str] = {
        name: "ASSUMED: the simulator's own" for name in ("read_noise", "gain") if name in new
    }
    if bench.build.calibrated:
        new.pop("read_noise", None)
        new["calibrated_read_noise"] = advice["read_noise"]
        notes.pop("read_noise", None)
        if "calibration" not in kept:
            notes["calibration"] = "add the name of the file that upramp calibrate wrote"
    elif "ceiling" in new:
        detector = bench.instrument.detector
        notes["ceiling"] = f"DN, for a well of {detector.full_well:g} e- over a bias of {detector.bias:g} DN"
    elif guesses_the_well(given, bench):
        notes["ceiling"] = NO_CEILING
    file.write(folder, {"Given": kept, "Recommended by upramp characterize": new}, notes)
