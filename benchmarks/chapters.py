"""Each chapter's Run All time, kernel memory and lab latency, in JupyterLab in Chromium."""

import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil

from epikit._bundled import chapter_names, find_chapter
from tests.browser import driver

MOVES = 8


def peak_kernel_megabytes(server: int) -> float:
    """The high-water mark of the newest kernel's resident memory (Linux only)."""
    kernels = [p for p in psutil.Process(server).children() if "ipykernel" in " ".join(p.cmdline())]
    newest = max(kernels, key=psutil.Process.create_time)
    status = Path(f"/proc/{newest.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1000


def latencies(page: Any) -> list[float]:
    """For each lab that has no button, the median time from a key press to the new figure."""
    return [
        statistics.median(driver.nudge(lab, back=move % 2 == 1) for move in range(MOVES))
        for lab in driver.drawn_labs(page)
        if not lab.locator(".epikit-run").count()
    ]


def main(wanted: list[str]) -> None:
    print("| Chapter | Run All, s | Kernel, MB | Each lab, ms |\n| --- | ---: | ---: | --- |")
    every: list[float] = []
    with (
        tempfile.TemporaryDirectory() as folder,
        driver.jupyterlab(Path(folder)) as (address, token, server),
        driver.chromium() as browser,
    ):
        for name in [find_chapter(one) for one in wanted] or chapter_names():
            with (
                driver.offline_page(browser) as page,
                driver.open_chapter(page, address, token, name),
            ):
                page.wait_for_timeout(3000)  # JupyterLab is still typesetting the saved chapter
                start = time.perf_counter()
                driver.run_all(page)
                seconds = time.perf_counter() - start
                page.wait_for_timeout(2000)
                labs = latencies(page)
                megabytes = peak_kernel_megabytes(server.pid)
            every += labs
            each = ", ".join(f"{ms:.0f}" for ms in labs)
            print(f"| {name} | {seconds:.1f} | {megabytes:.0f} | {each} |", flush=True)
    median, slowest = statistics.median(every), max(every)
    print(
        f"\n{len(every)} labs: the median takes {median:.0f} ms and the slowest {slowest:.0f} ms."
    )


if __name__ == "__main__":
    main(sys.argv[1:])
