"""The bit-for-bit comparison of the core with the model."""

import numpy as np

from upramp_model import Outputs


def first_difference(core: Outputs, model: Outputs) -> str | None:
    """Where the two first differ and what each has there, or None if they agree in every bit."""
    wrong = np.argwhere(core.results != model.results)
    if len(wrong):
        detector, pixel = wrong[0]
        return (
            f"{len(wrong)} of {model.results.size} pixels differ; pixel {pixel} of detector {detector}: "
            f"({', '.join(model.results.dtype.names or ())}) is {core.results[detector, pixel]} "
            f"in the core and {model.results[detector, pixel]} in the model"
        )
    if core.window is None or model.window is None:
        return None if core.window is model.window else "only one of the two has a window"
    wrong = np.argwhere(core.window != model.window)
    if len(wrong):
        place = tuple(wrong[0].tolist())
        return (
            f"the window differs at (detector, read, row, column) {place}: "
            f"{core.window[place]} in the core and {model.window[place]} in the model"
        )
    return None
