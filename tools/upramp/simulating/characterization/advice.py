"""The recommendation, as flags and as an instrument file."""

import shlex
from pathlib import Path
from typing import Any

from upramp_model import Build

from ...estimators.profile import NOISE_DIGITS, Trial
from ...settings import Given, flag_of
from ...settings.catalogue import OF_ESTIMATOR
from ...settings.writing import NewInstrumentFile
from .bench import Bench

NO_CEILING = "the full well is not known, so give --full-well or --calibration"

_OF_THIS_STUDY = ("size", "exposures", "seed")
_OUTDATED = (*(name for names in OF_ESTIMATOR.values() for name in names), "calibrated_read_noise")


def guesses_the_well(given: Given, bench: Bench) -> bool:
    """Whether the ceiling would be the simulator's, although a file describes a real detector."""
    known = {"full_well", "ceiling"} & {*given.keys, *given.flags}
    return bool(given.path and not known and not bench.build.calibrated)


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
    if bench.estimator != Build.estimator:
        advice["estimator"] = bench.estimator
    return advice | ({"compact": True} if bench.compact else {})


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
