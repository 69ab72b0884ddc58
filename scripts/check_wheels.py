"""Checks that installing needs no compiler on any system and Python that the README names.

pip reads environment markers for the machine that it runs on, so uv does the resolving.
"""

import ast
import os
import subprocess
import sys
import tomllib
from functools import cache
from itertools import product
from pathlib import Path

PYTHONS = ("3.11", "3.12", "3.13", "3.14", "3.15")
SYSTEMS = {
    "Windows": "x86_64-pc-windows-msvc",
    "macOS on Intel": "x86_64-apple-darwin",
    "macOS on Apple silicon": "aarch64-apple-darwin",
    "Raspberry Pi OS": "aarch64-manylinux_2_36",
    "Linux": "x86_64-manylinux_2_28",
}
UNSUPPORTED = {("macOS on Intel", "3.14"), ("macOS on Intel", "3.15")}  # llvmlite has no wheels
OLDEST_MACOS = {"3.15": "14.0"}  # for PyAV on Apple silicon; otherwise 13


class NeedsCompiler(Exception):
    pass


@cache
def _as_pip_is_configured() -> dict[str, str]:
    listed = subprocess.check_output([sys.executable, "-m", "pip", "config", "list"], text=True)
    values = {key.rpartition(".")[2]: value for key, _, value in (line.partition("=") for line in listed.splitlines())}
    names = {"index-url": "UV_DEFAULT_INDEX", "cert": "SSL_CERT_FILE"}
    return {name: ast.literal_eval(values[key]) for key, name in names.items() if key in values} | dict(os.environ)


def _pins(requirements: list[str], system: str, version: str, *options: str) -> list[str]:
    target = f"--python-platform={SYSTEMS[system]}", f"--python-version={version}", f"--python={sys.executable}"
    done = subprocess.run(
        [sys.executable, "-m", "uv", "pip", "compile", "-", "--no-header", "--no-annotate", *target, *options],
        input="\n".join(requirements),
        env=_as_pip_is_configured() | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS.get(version, "13.0")},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise NeedsCompiler(done.stderr.strip())
    return done.stdout.split()


def resolve(system: str, version: str) -> list[str]:
    """The versions that pip would choose. It takes a newer source package before an older wheel."""
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    newest = _pins(project["dependencies"], system, version)
    return _pins(newest, system, version, "--only-binary=:all:")


def main() -> int:
    failures = 0
    for system, version in product(SYSTEMS, PYTHONS):
        if (system, version) in UNSUPPORTED:
            continue
        try:
            print(f"{system}, Python {version}: {len(resolve(system, version))} wheels", flush=True)
        except NeedsCompiler as error:
            print(f"{system}, Python {version}: FAILED\n{error}", flush=True)
            failures += 1
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main())
