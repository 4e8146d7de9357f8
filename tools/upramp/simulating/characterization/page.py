"""The study as one page that needs no other file."""

import base64
import math
import os
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from upramp_hdl.registers import register_map

from ...files.output import PathLike
from ...products.pictures import plot_style
from ...settings.simulated import PARAMETERS
from ..intervals import Estimate
from ..science import FAINT_STARS, WRONG
from .example_plots import plot_errors, plot_images, plot_ramps
from .figure_plots import plot_hits, plot_sky, plot_threshold
from .performance import RECOMMENDED
from .search import WORTH_HAVING
from .study import Study


def rounded(estimate: Estimate | None, scale: float = 1) -> list[str]:
    """The value and the interval's ends, to the digits that the interval supports."""
    if not estimate:
        return []
    width = scale * (estimate["high"] - estimate["low"])
    digits = min(max(1 - math.floor(math.log10(width)), 0), 7) if width > 0 else 4
    return [f"{scale * end:z.{digits}f}" for end in (estimate["value"], estimate["low"], estimate["high"])]


def _save_plots(study: Study, folder: Path) -> dict[str, str]:
    """Leaves each plot as a file, and returns it as a data URL."""
    folder.mkdir()
    with plot_style():
        plots = {
            "threshold": plot_threshold(study.figures),
            "ramps": plot_ramps(study.ramps, study.figures["setup"]["skip"]),
            "images": plot_images(study.field),
            "errors": plot_errors(study.field),
            "hits": plot_hits(study.figures),
            "sky": plot_sky(study.figures),
        }
        for name, figure in plots.items():
            figure.savefig(folder / f"{name}.png")
    return {
        path.stem: f"data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}"
        for path in folder.iterdir()
    }


def write_page(study: Study, folder: Path, *, spectrum: PathLike | None) -> None:
    environment = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    page = environment.get_template("page.html").render(
        study.figures,
        plots=_save_plots(study, folder / "plots"),
        best=study.figures["standard"]["trials"][RECOMMENDED],
        registers=register_map(study.build),
        settings=PARAMETERS,
        spectrum=spectrum and os.fspath(spectrum),
        worth_having=WORTH_HAVING,
        wrong=WRONG,
        faint_stars=FAINT_STARS,
        rounded=rounded,
    )
    (folder / "index.html").write_text(page, encoding="utf-8", errors="replace")
