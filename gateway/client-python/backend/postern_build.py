"""Builds the wheel: the package's source, and libpostern as cargo builds it from this checkout.

POSTERN_CARGO_ARGS replaces the arguments that say what `cargo build` builds, and how.
"""

import base64
import hashlib
import json
import os
import shlex
import subprocess
import sysconfig
import tomllib
import zipfile
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
WORKSPACE = PROJECT.parents[1]
LIBRARY = "libpostern.so"


class UnsupportedOperation(Exception):
    """The name by which PEP 517 lets a backend decline."""


def build_sdist(sdist_directory, config_settings=None):
    """Declines, since the library's source is outside this directory."""
    raise UnsupportedOperation("postern is built from its checkout: make a wheel instead")


def build_wheel(wheel_directory, config_settings=None, metadata_directory=None):
    """Writes the wheel, and returns its name."""
    project = _toml(PROJECT / "pyproject.toml")["project"]
    shared = _toml(WORKSPACE / "Cargo.toml")["workspace"]["package"]
    stem = f"{project['name']}-{shared['version']}"
    # Through ctypes, one library serves every version of Python.
    tag = "py3-none-" + sysconfig.get_platform().replace("-", "_").replace(".", "_")
    package, info = PROJECT / "src/postern", f"{stem}.dist-info"

    sources = [*sorted(package.glob("*.py")), package / "py.typed", _library()]
    files = {f"postern/{path.name}": path.read_bytes() for path in sources}
    for path in sorted(WORKSPACE.glob("LICENSE-*")):
        files[f"{info}/{path.name}"] = path.read_bytes()
    files[f"{info}/METADATA"] = (
        f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: {shared['version']}\n"
        f"Summary: {project['description']}\nLicense: {shared['license']}\n"
        f"Requires-Python: {project['requires-python']}\n"
    ).encode()
    files[f"{info}/WHEEL"] = (
        f"Wheel-Version: 1.0\nGenerator: {__name__}\nRoot-Is-Purelib: false\nTag: {tag}\n"
    ).encode()
    record = "".join(f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in files.items())
    files[f"{info}/RECORD"] = f"{record}{info}/RECORD,,\n".encode()

    path = Path(wheel_directory) / f"{stem}-{tag}.whl"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as wheel:
        for name, data in files.items():
            wheel.writestr(name, data)
    return path.name


def _toml(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))


def _digest(data):
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()


def _library():
    arguments = os.environ.get("POSTERN_CARGO_ARGS", "--release --package postern-client-c")
    command = [os.environ.get("CARGO", "cargo"), "build", "--locked", *shlex.split(arguments)]
    try:
        messages = subprocess.check_output(
            [*command, "--message-format=json-render-diagnostics"], cwd=WORKSPACE
        )
    except FileNotFoundError:
        raise SystemExit("postern's library is written in Rust: put cargo on the PATH") from None
    for line in messages.splitlines():
        for path in map(Path, json.loads(line).get("filenames", [])):
            if path.name == LIBRARY:
                return path
    raise SystemExit(f"{shlex.join(command)} does not build {LIBRARY}")
