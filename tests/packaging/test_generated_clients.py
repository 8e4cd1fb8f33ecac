"""Clients that are generated from the OpenAPI document work. These tests download packages."""

import json
import os
import shutil
import sys
from pathlib import Path

from tests.packaging.commands import ROOT, environment_with, run

DOCUMENT = ROOT / "openapi" / "openapi.json"
PROGRAMS = Path(__file__).parent / "generated"
EXPECTED = [["tea", "cake"], 5.5, "cake", 4]


def test_openapi_python_client(service, tmp_path):
    # It needs another httpx than ours, so it has an environment of its own.
    binaries = environment_with(tmp_path / "generator", "openapi-python-client==0.29.1")
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": str(binaries), "no_proxy": "*"}}
    # Its hook runs ruff, whose fixes break the types of the generator's own fixed code.
    (tmp_path / "plain.yml").write_text("post_hooks: []")
    flags = ["--meta=none", "--output-path=oracle", "--config=plain.yml", "--fail-on-warning"]
    run(binaries / "openapi-python-client", "generate", "--path", DOCUMENT, *flags, **options)
    shutil.copy(PROGRAMS / "use.py", tmp_path)
    python = binaries / "python"
    run(
        sys.executable, "-m", "mypy", "--strict", "--python-executable", python, "use.py", **options
    )
    assert json.loads(run(python, "use.py", service.url, **options)) == EXPECTED


def test_openapi_typescript(service, tmp_path):
    shutil.copy(PROGRAMS / "package.json", tmp_path)
    program = (PROGRAMS / "use.ts").read_text().replace('"URL_OF_SERVICE"', f'"{service.url}"')
    (tmp_path / "use.ts").write_text(program)
    run("npm", "install", "--no-audit", "--no-fund", cwd=tmp_path)
    said = run("sh", "-c", f"npx openapi-typescript '{DOCUMENT}' -o api.d.ts 2>&1", cwd=tmp_path)
    assert "⚠" not in said
    run(
        "npx",
        "tsc",
        "--strict",
        "--target",
        "es2022",
        "--module",
        "nodenext",
        "use.ts",
        cwd=tmp_path,
    )
    assert json.loads(run("node", "use.js", cwd=tmp_path)) == EXPECTED
