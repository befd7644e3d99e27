"""Time epikit beside R and the Python peers, on the same data, once their answers agree."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import collect
from benchmarks.workload import RPeer, Workload, timed

R_SCRIPT = """
if (!requireNamespace("{package}", quietly = TRUE)) quit(status = 3)
suppressMessages(library({package}))
d <- read.csv("data.csv", stringsAsFactors = TRUE)
work <- function() {{ {code} }}
times <- c()
while (length(times) < 3 && sum(head(times, 1)) < 5)
  times <- c(times, sum(system.time(values <- work())[1:2]))
cat("\\n[", paste(sprintf("%.15g", c(min(times), as.numeric(values))), collapse = ","), "]")
"""


def time_peer(peer: Any, data: Any) -> tuple[float, np.ndarray] | None:
    """None if the peer is not installed."""
    if not isinstance(peer, RPeer):
        try:
            return timed(peer, data)
        except ImportError:
            return None
    if shutil.which("Rscript") is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "data.csv"), index=False)
        Path(folder, "peer.R").write_text(R_SCRIPT.format(**vars(peer)))
        run = subprocess.run(["Rscript", "peer.R"], cwd=folder, capture_output=True, text=True)
    if run.returncode == 3:
        return None
    if run.returncode:
        raise RuntimeError(run.stderr)
    seconds, *values = json.loads(run.stdout.splitlines()[-1])
    return seconds, np.array(values)


def measure(work: Workload) -> tuple[str, bool]:
    """The workload's row of the table, and whether every peer that ran agreed."""
    data = work.data(work.size)
    seconds, values = timed(work.run, data)
    peers, ratios, agreed = [], [], True
    for name, peer in work.peers.items():
        found, ratio = time_peer(peer, data), None
        if found is None:
            peers.append(f"{name}: missing")
        elif not np.allclose(values, found[1], rtol=work.tolerance, atol=work.tolerance):
            peers.append(f"{name}: DISAGREES by {np.abs(values - found[1]).max():.2g}")
            agreed = False
        else:
            ratio = found[0] / seconds
            peers.append(f"{name}: {found[0]:.3g} ({ratio:.3g}×)")
        ratios.append(ratio)
    target = ""
    if work.faster is not None:
        met = (
            "not measured" if ratios[0] is None else "met" if ratios[0] >= work.faster else "MISSED"
        )
        target = f"{work.faster:g}×: {met}"
    elif work.seconds is not None:
        target = f"{work.seconds:g} s: {'met' if seconds < work.seconds else 'MISSED'}"
    return (
        f"| {work.name} | {work.size:,} | {seconds:.3g} | {'; '.join(peers)} | {target} |",
        agreed,
    )


def main(wanted: list[str]) -> int:
    print("| Work | Size | epikit, s | Peer, s (its time / epikit's) | Target |")
    print("| --- | ---: | ---: | --- | --- |")
    all_agreed = True
    for work in collect("workloads", "WORKLOADS", wanted):
        row, agreed = measure(work)
        all_agreed &= agreed
        print(row, flush=True)
    return 0 if all_agreed else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
