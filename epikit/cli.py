"""The `epikit` command. Each subcommand imports what it needs, so that --help is instant."""

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path

from epikit import __version__
from epikit.core.chapters import find_chapter
from epikit.core.errors import DataError

CHAPTER_HELP = "a chapter's number, name or part of its name, such as 02 or framingham"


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


def _verify(arguments: argparse.Namespace) -> int:
    from epikit.ledger import verify

    ledger = verify(*arguments.chapters)
    print(json.dumps(ledger.records(), indent=1) if arguments.json else ledger.report())
    return 0 if ledger.ok else 1
