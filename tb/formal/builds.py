"""The builds that are proved at full size: each estimator as it comes, and at the other extreme.

The front end is the same before either estimator, so it is proved with one, at both sizes of state.
"""

from tb.support.builds import FLIGHT, PRECISE
from upramp_hdl.memory.bursts import region_layout
from upramp_model import Build
from upramp_model.parameters import BUS_WIDTHS, ESTIMATORS, MOST_READS

BUILDS = [
    build
    for name in ESTIMATORS
    for build in (
        Build(estimator=name),
        Build(estimator=name, max_reads=MOST_READS, bus_width=min(BUS_WIDTHS)),
    )
] + [PRECISE, FLIGHT]

REGION, DEPTH = region_layout(2), 64
"""The reduced size at which parts of the memory side are proved alone."""


def label(build):
    options = [name for name in ("compact", "calibrated", "neighbours") if getattr(build, name)]
    return "-".join([build.estimator, str(build.max_reads), str(build.bus_width), *options])
