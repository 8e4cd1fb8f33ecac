"""The Lua scripts, as Redis is given them."""

from functools import cache
from hashlib import sha1
from importlib import resources
from typing import NamedTuple

from app.store.keys import FORMAT


class Script(NamedTuple):
    text: str
    digest: str


@cache
def script(name: str) -> Script:
    """lua/NAME.lua with the prelude. The flags line has to stay first."""
    folder = resources.files("app.store") / "lua"
    flags, body = (folder / f"{name}.lua").read_text().split("\n", 1)
    text = f"{flags}\nlocal FORMAT = {FORMAT}\n{(folder / 'prelude.lua').read_text()}{body}"
    return Script(text, sha1(text.encode(), usedforsecurity=False).hexdigest())
