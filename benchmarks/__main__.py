"""Run the named benchmarks, or all, and store the tables that the book shows."""

import os
import sys

from . import baseline, peers, responsiveness, scaling, stochastic
from .common import RESULTS

PARTS = {
    "panels": baseline.panels,
    "work": baseline.work_against_error,
    "peers": peers.compare,
    "scaling": scaling.scaling,
    "events": stochastic.events,
    "waits": responsiveness.waits,
    "sweep": responsiveness.sweep,
}

if __name__ == "__main__":
    os.environ["TQDM_DISABLE"] = "1"
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"No benchmark {sorted(unknown)}: choose from {list(PARTS)}.")
    for name in sys.argv[1:] or PARTS:
        print(f"\n{name}", flush=True)
        lines = []
        for row in PARTS[name]():
            lines.append("| " + " | ".join(row) + " |")
            print(lines[-1], flush=True)
            if len(lines) == 1:
                lines.append("|---" + "|--:" * (len(row) - 1) + "|")
        if lines:
            (RESULTS / f"{name}.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
