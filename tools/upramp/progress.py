"""Progress bars, which show only on a terminal."""

from tqdm import tqdm


def progress_bar(title: str, total: int, unit: str, *, show: bool) -> tqdm:
    return tqdm(desc=title, total=total, unit=unit, leave=False, disable=None if show else True)
