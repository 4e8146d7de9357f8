"""What a refusal to open a cube must look like."""

import pytest

from upramp import UprampError, open_cube


def assert_refused(source, *words, hdu=None):
    """On opening, before any frame is asked for."""
    with pytest.raises(UprampError) as refusal, open_cube(source, hdu):
        pass
    assert "\n" not in str(refusal.value)
    for word in words:
        assert word in str(refusal.value)
