"""Build the site: record the chapters, write Sphinx's sources, run it, and copy the result."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from epikit._bundled import chapter_names, find_chapter
from epikit.errors import DataError
from website import ROOT, chapters, folders, manual, reference


def build(target: Path, wanted: list[str], work: Path) -> None:
    names = sorted({find_chapter(one) for one in wanted}) or chapter_names()
    folders.check_publishable(target)
    start = chapter_names()[0]  # the front page borrows its lab
    recordings = chapters.record_all(sorted({start, *names}), work / "recordings")
    sources = chapters.sources(recordings, names) | reference.sources(work / "recordings")
    sources = manual.with_manual(sources, names)
    folders.synchronise(sources, work / "source")
    print("Writing the pages.", flush=True)
    html, settings = work / "html", ["-c", str(ROOT / "website"), "-d", str(work / "doctrees")]
    sphinx = [sys.executable, "-m", "sphinx", "-q", "-W", "-j", "auto", *settings]
    environment = os.environ | {"EPIKIT_SITE_FILES": str(work / "source" / "_files")}
    if subprocess.run([*sphinx, work / "source", html], env=environment, check=False).returncode:
        raise DataError("Sphinx found the faults above.")
    folders.publish(folders.current_pages(html, sources), target)
    print(f"Wrote {target}. Open {target / 'index.html'}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chapters", nargs="*", help="default: all")
    parser.add_argument("--site", type=Path, default=Path("_site"))
    parser.add_argument("--work", type=Path, default=ROOT / "build" / "site", help="the cache")
    options = parser.parse_args()
    try:
        build(options.site, options.chapters, options.work.resolve())
    except DataError as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
