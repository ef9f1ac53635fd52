"""Settings shared by the tests, the doctests and nbval."""

import os

from hypothesis import settings

os.environ["TQDM_DISABLE"] = "1"  # bars come and go with the speed of the machine
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collectstart(collector):
    """nbval compares text alone. Pictures, HTML and typeset maths are not stored."""
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html", "text/latex")
