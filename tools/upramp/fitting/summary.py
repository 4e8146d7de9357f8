"""The few lines that `upramp run` prints."""

import numpy as np
from astropy.io import fits

from upramp_model import Correction, Flag
from upramp_model.formats import ESTIMATED

from ..cube.choosing import DEFAULT
from ..estimators import PROFILES
from ..products.result import Result
from ..products.suspect import Suspect
from ..settings import FLAG, INSTRUMENT
from .keywords import ORIGINS
from .options import Options
from .plan import CALIBRATION


def _source(header: fits.Header, setting: str, otherwise: str = FLAG) -> str:
    """For a setting whose origin has no card of its own."""
    if setting in header.get("BLDKEYS", "").split():
        return f"({header['BLDNAME']} build)"
    return f"({INSTRUMENT if setting in header.get('INSTKEYS', '').split() else otherwise})"


def _method(header: fits.Header) -> list[str]:
    def marked(label: str, key: str, setting: str, default: object) -> str:
        return f"{label}{header[key]} {_source(header, setting, DEFAULT if header[key] == default else FLAG)}"

    parts = [marked("", "ESTIMATR", "estimator", Options.estimator)]
    if "COMPACT" in header:
        parts.append(f"compact {_source(header, 'compact')}")
    if "NBROUTS" in header:
        parts.append(f"neighbours {_source(header, 'neighbours')}")
    if "CHECKBIT" in header:
        parts.append(f"check bits {_source(header, 'check_bits')}")
    setting, key, default = PROFILES[header["ESTIMATR"]].headline
    return [*parts, marked(f"{setting.replace('_', ' ')} ", key, setting, default)]


def summarise(result: Result) -> str:
    header, unit = result.header, result.header["INUNIT"]
    origin = {name: f"({header[key]})" for name, key in ORIGINS.items() if key in header}
    size = " x ".join(map(str, result.flags.shape))
    levels = header["CEILING?"].values() if "CEILING0" in header else [header["CEILING"]]
    ceiling = f"{' / '.join(f'{level:g}' for level in levels)} {unit}"
    if header["CEILFROM"] == CALIBRATION:
        ceiling = "of each pixel"
    lines = {
        "pixels": f"{result.flags.size:,} ({size}), {header['READS']} reads",
        "settings": ", ".join([*_method(header), f"skip {header['SKIP']} {origin['skip']}"]),
        "detector": f"frame time {header['TGROUP']:g} s {origin['frame_time']}, "
        f"read noise {header['RDNOISE']:.4g} e- {origin['read_noise']}, "
        f"gain {header['GAIN']:g} {origin['gain']}",
        "limits": f"saturation {header['SATURATE']:g} {unit} {origin['saturation']}, "
        f"ceiling {ceiling} {origin['ceiling']}",
    }
    if "exposures" in origin:
        lines["pixels"] += f" in each ramp {_source(header, 'ramp_reads', header['RAMPFROM'])}"
    if header["INVERT"]:
        lines["settings"] += f", inverted {_source(header, 'invert')}"
    if "factor" in origin:
        lines["detector"] += f", values times {header['INMULT']:g} {origin['factor']}"
    if (header["DNSTEP"], header["DNZERO"]) != (header.get("INMULT", 1), 0):
        lines["samples"] = (
            f"steps of {header['DNSTEP']:.6g} {unit} from {header['DNZERO']:.6g} (to fit 16 bits)"
        )
    if "FLOOR" in header:
        lines["limits"] += f", floor {header['FLOOR']:g} {unit} {_source(header, 'floor')}"
    if "CALSUM" in header:
        steps = ", ".join(str(correction.name).lower() for correction in Correction(header["CALSTEPS"]))
        lines["maps"] = f"{header['CALFILE']}, for {steps}"
    if "INSTFILE" in header:
        taken = header["INSTKEYS"].replace(" ", ", ") or "nothing that was used"
        lines["file"] = f"{header['INSTFILE']} gave {taken}"
    shown = ESTIMATED | Flag.REFERENCE | Flag.NONFUNC if "CALSUM" in header else ESTIMATED
    lines["flags"] = ", ".join(f"{np.count_nonzero(result.flagged(flag)):,} {flag.name}" for flag in shown)
    suspect = result.suspect
    counts = {cause.name: np.count_nonzero(suspect & cause.value) for cause in Suspect}
    lines["suspect"] = ", ".join(f"{count:,} {name}" for name, count in counts.items() if count) or "none"
    usable, lit = np.count_nonzero(result.usable), np.count_nonzero(~result.flagged(Flag.REFERENCE))
    lines["usable"] = f"{usable:,} of {lit:,} slopes"
    if header["ENGINE"] == "model":
        lines["engine"] = "model"
    else:
        samples = result.flags.size * header["READS"]
        lines["memory"] = f"{header['MEMORY']}, {header['MEMBYTES']:,} bytes moved"
        if "DDREFF" in header:
            lines["memory"] += f", {header['DDREFF']:.0%} efficient, {header['DDRHITS']:.0%} row hits"
        lost = np.count_nonzero(result.flagged(Flag.UPSET))
        mended = f"{header['RESMEND']:,} results mended, " if "RESMEND" in header else ""
        lines["upsets"] = f"{header['CORRECTD']:,} states corrected, {mended}{lost:,} pixels lost"
        lines["cycles"] = f"{header['CYCLES']:,}, or {header['CYCLES'] / samples:.3f} a sample"
        lines["engine"] = "RTL, which matches the model bit for bit"
    return "\n".join(f"{name:<9} {text}" for name, text in lines.items())
