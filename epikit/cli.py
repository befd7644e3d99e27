"""The `epikit` command. Each subcommand imports what it needs, so that --help is instant."""

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path

from epikit import __version__
from epikit._bundled import TUTORIALS, find_chapter
from epikit.errors import DataError

CHAPTER_HELP = "a chapter's number, name or part of its name, such as 02 or framingham"
NOTEBOOK_HELP = f"{CHAPTER_HELP}; or the path of a notebook of your own"


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="epikit", description="Learn biostatistics by doing it.")
    parser.add_argument("--version", action="version", version=f"epikit {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    lab = commands.add_parser(
        "lab",
        help="copy the chapters to a working folder and open them in JupyterLab",
        epilog="Options after -- go to JupyterLab: epikit lab 02 -- --port 9000 --no-browser",
    )
    lab.add_argument("chapter", nargs="?", default="00", help=CHAPTER_HELP)
    lab.add_argument(
        "--dir",
        type=Path,
        default=Path("epikit-chapters"),
        help="the working folder (default: %(default)s); your edits there are never overwritten",
    )
    lab.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    lab.set_defaults(run=_lab)

    present = commands.add_parser(
        "present",
        help="show a chapter to a class: live labs, no code",
        epilog="Options after -- go to Voilà: epikit present 02 -- --theme=dark",
    )
    present.add_argument("chapter", help=NOTEBOOK_HELP)
    present.set_defaults(run=_present)

    export = commands.add_parser(
        "export", help="write a chapter as one HTML file, to read or print"
    )
    export.add_argument("chapter", help=NOTEBOOK_HELP)
    export.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: NN-name.html")
    export.add_argument(
        "--solutions",
        action=argparse.BooleanOptionalAction,
        default=False,
        help="include the worked solutions (left out by default)",
    )
    export.add_argument(
        "--live",
        action="store_true",
        help="compute each lab's settings, so that labs and typed exercises work in the page",
    )
    export.set_defaults(run=_export)

    progress = commands.add_parser("progress", help="show how a learner or a class is getting on")
    progress.add_argument(
        "folders",
        nargs="*",
        type=Path,
        default=[Path()],
        metavar="FOLDER",
        help="working folders, or progress files that were handed in; default: your own",
    )
    progress.add_argument(
        "--csv", type=Path, metavar="FILE", help="also write every answer to FILE"
    )
    progress.set_defaults(run=_progress)

    verify = commands.add_parser("verify", help="recompute the published numbers")
    verify.add_argument(
        "chapters", nargs="*", metavar="chapter", help=f"{CHAPTER_HELP}; default all"
    )
    verify.add_argument("--json", action="store_true", help="print every row as JSON")
    verify.set_defaults(run=_verify)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    split = words.index("--") if "--" in words else len(words)
    parser = build_parser()
    arguments = parser.parse_args(words[:split])
    arguments.passed_on = words[split + 1 :]
    if arguments.command is None:
        parser.print_help()
        return 0
    if arguments.passed_on and arguments.command not in ("lab", "present"):
        parser.error(f"{arguments.command} takes no options after --")
    try:
        return int(arguments.run(arguments))
    except BrokenPipeError:  # piped into head
        sys.stderr.close()
        return 0
    except (DataError, OSError) as error:
        print(f"epikit: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def _lab(arguments: argparse.Namespace) -> int:
    from epikit.notebook.servers import run_jupyterlab
    from epikit.notebook.workspace import copy_chapters

    chapter = find_chapter(arguments.chapter)
    folder = arguments.dir.expanduser().resolve()
    for message in copy_chapters(folder):
        print(message, flush=True)
    return 0 if arguments.copy_only else run_jupyterlab(folder, chapter, arguments.passed_on)


def _notebook(wanted: str) -> Path:
    if wanted.endswith(".ipynb") and Path(wanted).is_file():
        return Path(wanted).resolve()
    return TUTORIALS / f"{find_chapter(wanted)}.ipynb"


def _present(arguments: argparse.Namespace) -> int:
    from epikit.notebook.servers import run_voila

    return run_voila(_notebook(arguments.chapter), arguments.passed_on)


def _export(arguments: argparse.Namespace) -> int:
    from epikit.notebook.export import export

    notebook = _notebook(arguments.chapter)
    target = arguments.output or Path(f"{notebook.stem}.html")
    export(
        notebook,
        target,
        solutions=arguments.solutions,
        live=arguments.live,
        progress=lambda words: print(words, file=sys.stderr, flush=True),
    )
    print(f"Wrote {target}")
    return 0


def _progress(arguments: argparse.Namespace) -> int:
    from epikit.notebook.progress_report import progress

    report = progress(*arguments.folders)
    print(report)
    if arguments.csv:
        report.to_csv(arguments.csv)
        print(f"Wrote {arguments.csv}")
    return 0


def _verify(arguments: argparse.Namespace) -> int:
    from epikit.ledger import verify

    ledger = verify(*arguments.chapters)
    print(json.dumps(ledger.records(), indent=1) if arguments.json else ledger.report())
    return 0 if ledger.ok else 1
