"""The book as a static web site: ``python -m website``. See docs/website.md."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
