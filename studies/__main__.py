"""Run the named studies, or all, and store the tables that the book shows."""

from pathlib import Path

from benchmarks.common import store_tables

from . import cells, fits, fronts

PARTS = {
    "matrix": fronts.dense_matrix,
    "threshold": fronts.critical_exhaustion,
    "domain": fronts.short_domains,
    "printed": fronts.printed_scheme,
    "limiter": fronts.mended_limiters,
    "pushed": cells.pushed_fronts,
    "haptotaxis": cells.haptotaxis,
    "lattice": cells.wide_bins,
    "border": cells.border,
    "extinction": cells.extinction,
    "containment": cells.containment,
    "fits": fits.repeated_fits,
    "noise": fits.noise,
    "coverage": fits.coverage,
}

if __name__ == "__main__":
    store_tables(PARTS, Path(__file__).parent / "results")
