from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from dask.distributed import Client
from loky import ProcessPoolExecutor

import phenocore as pc


@pytest.fixture(
    scope="module", params=["serial", "threads", "loky", "dask", "dask executor"]
)
def executor(request):
    if request.param == "serial":
        yield None
    elif request.param.startswith("dask"):
        local = {
            "host": "127.0.0.1",
            "dashboard_address": "127.0.0.1:0",
            "dashboard": False,
        }
        local["scheduler_kwargs"] = {"dashboard": local.pop("dashboard")}
        with Client(n_workers=2, threads_per_worker=1, **local) as client:
            yield client if request.param == "dask" else client.get_executor()
    else:
        with {"threads": ThreadPoolExecutor, "loky": ProcessPoolExecutor}[request.param](
            2
        ) as pool:
            yield pool


def test_results_are_those_of_a_plain_loop(executor):
    grid = pc.Grid((-0.25, 4.25), dx=0.5, dy=0.25)

    def both(ecm, seed):
        problem = pc.examples.go_or_grow(ecm=ecm, grid=grid)
        cells = pc.simulate(problem, 1, cells_per_site=20, seed=seed, method="exact")
        return np.array([cells.rho[0], pc.solve(problem, 1).rho[0]])

    result = pc.sweep(
        lambda ecm, seed: both(ecm, seed),
        {"ecm": [0.2, 0.6], "seed": range(3)},
        executor=executor,
    )
    assert np.array_equal(
        result.values, [[both(e, s) for s in range(3)] for e in (0.2, 0.6)]
    )
    assert result.points[1] == {"ecm": 0.2, "seed": 1}
    assert np.array_equal(list(result)[1], both(0.2, 1))


def test_a_failing_point_is_named_and_loses_no_other(executor):
    def blow_up(key):
        model = pc.Model(growth=lambda y, rho, e: key * rho)
        return pc.solve(pc.Problem(model, pc.Grid((0, 1), dx=1, dy=1), 1), 1).rho.item()

    with pytest.warns(RuntimeWarning, match=r"1 of 3 .*\n.*'key': 2.*blows up"):
        result = pc.sweep(blow_up, {"key": [0, 2, -1]}, executor=executor)
    assert result.values == pytest.approx([1, np.nan, 0.5], rel=1e-3, nan_ok=True)
    ((point, error),) = result.failures
    assert point == {"key": 2} and error.time == pytest.approx(0.5, rel=1e-2)


@pytest.mark.parametrize("axes", [[1, 2], {"a": 3}, {"a": "cell"}, {"a": []}])
def test_bad_axes_are_named(axes):
    with pytest.raises((TypeError, ValueError), match="axes"):
        pc.sweep(print, axes)
