"""Running a page of the manual as its reader would.

A `sh` or `python` block is run. A `text` or `json` block straight after it is what it must print.
A block opened with `csv file=NAME`, or the like, is saved under that name.
"""

import contextlib
import io
import json
import re
import subprocess
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import httpx

import sketch_oracle

ROOT = Path(__file__).parents[2]

FENCED = re.compile(r"^```(\w*)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# These install or start the product, which the tests of packaging do for real.
_SET_UP = re.compile(
    r"^(?:(?:make|git|cd|pipx?|uv|docker|\.|source) |[^#\n]*sketch-oracle (?:serve|worker)).*\n",
    re.MULTILINE,
)
_DEFAULT_URL = re.compile(r"(?:http://)?(?:127\.0\.0\.1|localhost):8000")
_NUMBER = re.compile(r"(?<![\w.-])(\d+\.\d+)")


class Block(NamedTuple):
    language: str
    file: str | None
    code: str
    line: int
    shown: "Block | None" = None


def blocks_of(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    blocks, end = [], 0
    for found in FENCED.finditer(text):
        block = Block(*found.groups(), line=text.count("\n", 0, found.start()) + 1)
        follows_code = blocks and blocks[-1].language in ("sh", "python") and not blocks[-1].shown
        adjoins = not text[end : found.start()].strip()
        if block.language in ("text", "json") and follows_code and adjoins:
            blocks[-1] = blocks[-1]._replace(shown=block)
        else:
            blocks.append(block)
        end = found.end()
    return blocks


class Reader:
    """Follows pages in the current folder, against the service at `url`."""

    def __init__(self, url):
        self._url = url
        self.names = {}

    def follow(self, page):
        """Returns how many shown outputs were checked."""
        checked = 0
        for block in blocks_of(page):
            printed = self.run(block)
            if block.shown:
                agrees = _json_agrees if block.shown.language == "json" else _text_agrees
                shown = _DEFAULT_URL.sub(self._url, block.shown.code)
                assert agrees(shown, printed), f"{page}:{block.line} printed:\n{printed}"
                checked += 1
        return checked

    def run(self, block):
        code = _DEFAULT_URL.sub(self._url, block.code)
        if block.file:
            Path(block.file).write_text(code, encoding="utf-8")
        elif block.language == "sh":
            return _run_shell(_SET_UP.sub("", code))
        elif block.language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                # A busy test machine must not be taken for a service that is down.
                exec(re.sub(r"timeout=[\d.]+", "timeout=120", code), self.names)
            return printed.getvalue()
        return ""

    def close(self):
        for value in self.names.values():
            if isinstance(value, httpx.Client | sketch_oracle.Client):
                value.close()


def _run_shell(script):
    strict_curl = 'curl() { command curl --silent --show-error --fail-with-body "$@"; }\n'
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", strict_curl + script],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=120,
    )
    assert done.returncode == 0, f"{script}\n{done.stdout}"
    return done.stdout


def _rounds_to(shown, actual):
    """Within one unit of the last digit shown."""
    return abs(shown - Decimal(actual)) <= Decimal(1).scaleb(shown.as_tuple().exponent)


def _text_agrees(shown, printed):
    wanted, got = (_NUMBER.split(" ".join(text.split())) for text in (shown, printed))
    return wanted[::2] == got[::2] and all(map(_rounds_to, map(Decimal, wanted[1::2]), got[1::2]))


def _json_agrees(shown, printed):
    return _holds(json.loads(shown, parse_float=Decimal), json.loads(printed))


def _holds(shown, actual):
    """A page may leave fields out, and a revision depends on how the worker batched its jobs."""
    if isinstance(shown, dict):
        return all(
            name in actual and (name == "revision" or _holds(part, actual[name]))
            for name, part in shown.items()
        )
    if isinstance(shown, list):
        return len(shown) == len(actual) and all(map(_holds, shown, actual))
    return _rounds_to(shown, actual) if isinstance(shown, Decimal) else shown == actual
