"""Every example on the API page runs, and does what the page says."""

import re
from pathlib import Path

import numpy as np
import pytest

import phenocore as pc

PAGE = (Path(__file__).parents[1] / "book" / "api.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


def spheroid(names, code):
    """The drug is held at the surface only between the breaks, and is indexed [t, x]."""
    drug = names["solution"].fields["drug"]
    assert drug.shape == (3, 50)
    assert (drug[:, -1] > 0.9).tolist() == [False, True, False]


def holiday(names, code):
    """The cells halve at the rate 0.8, and then double at the rate 0.2."""
    whole, exact = names["whole"], np.cumsum([0, np.log(2) / 0.8, np.log(2) / 0.2])
    assert whole.t == pytest.approx(exact, rel=1e-3)
    assert whole.cell_number() == pytest.approx([1, 0.5, 1], rel=1e-3)
    claimed = re.findall(r"[\d.]+", code.partition("# at t =")[2])
    assert claimed == [f"{t:.3g}" for t in whole.t] == [f"{t:.3g}" for t in exact]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("code", "check"),
    list(zip(EXAMPLES, [spheroid, holiday], strict=True)),  # a new one needs its check
    ids=lambda value: getattr(value, "__name__", "example"),
)
def test_an_example_runs_alone(code, check):
    names = {"np": np, "pc": pc}
    exec(code, names)
    check(names, code)
