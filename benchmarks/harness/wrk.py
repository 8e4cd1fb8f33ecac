"""Requests a second with wrk, on 16 connections, with different bodies in turn."""

import json
import re
import statistics
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

_SCRIPT = """
local requests, turn = {}, 0
function init(arguments)
  for body in io.lines(arguments[1]) do
    requests[#requests + 1] = wrk.format("POST", nil, {["Content-Type"] = "application/json"}, body)
  end
end
function request()
  turn = turn % #requests + 1
  return requests[turn]
end
"""


class Target(NamedTuple):
    url: str
    bodies: list[Any]


def rates(folder: Path, targets: list[Target], rounds: int, seconds: int) -> list[float]:
    """Each target's median. They take turns, so that a drift in the machine's speed hits all."""
    (folder / "script.lua").write_text(_SCRIPT)
    for number, target in enumerate(targets):
        (folder / f"bodies-{number}").write_text("\n".join(map(json.dumps, target.bodies)))

    def rate(number: int) -> float:
        command = ["wrk", "-t1", "-c16", f"-d{seconds}s", "--timeout", "30s", "-s", "script.lua"]
        command += [targets[number].url, "--", f"bodies-{number}"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
        if "Non-2xx" in done.stdout or "Socket errors" in done.stdout:
            raise RuntimeError(done.stdout)
        return float(re.findall(r"Requests/sec:\s+(\S+)", done.stdout)[0])

    measured = [[rate(number) for number in range(len(targets))] for _ in range(rounds)]
    return list(map(statistics.median, zip(*measured, strict=True)))
