import pytest

from tb.tools.measuring.bench import Bench
from upramp.measuring.laboratory import job


@pytest.fixture
def no_page(monkeypatch):
    """Drawing takes longer than measuring."""
    monkeypatch.setattr(job, "save_page", lambda path, *_: path.touch())


@pytest.fixture
def bench(rng, tmp_path, no_page):
    return Bench(rng, tmp_path)
