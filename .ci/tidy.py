"""Runs clang-tidy in parallel on the sources that have not already passed in their present state.

Run it from the root of the checkout, after a build: Ninja's log says which headers each source includes.
"""

import argparse
import functools
import hashlib
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path.cwd()
BUILD = ROOT / "build"
# The compile commands are GCC's, and its warnings are the ones that count.
TIDY = ["clang-tidy", "-p", "build", "--quiet", "--extra-arg=-w"]


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def read_dependencies() -> dict[Path, list[Path]]:
    """Each compiled source, with itself and all that it includes."""
    dependencies = {}
    for block in output_of("ninja", "-C", str(BUILD), "-t", "deps").split("\n\n"):
        files = [BUILD / line.strip() for line in block.splitlines() if line.startswith(" ")]
        if files:
            dependencies[files[0].resolve()] = files
    return dependencies


def read_commands() -> dict[Path, str]:
    """Without the checkout's path, so that one cache serves every clone."""
    entries = json.loads((BUILD / "compile_commands.json").read_text())
    return {Path(entry["file"]).resolve(): entry["command"].replace(str(ROOT), "") for entry in entries}


@functools.cache
def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.exists() else "missing"


def check(source: Path, stamp: Path) -> bool:
    result = subprocess.run([*TIDY, str(source)], check=False, capture_output=True, text=True)
    if result.returncode == 0:
        stamp.touch()
    else:
        print(result.stdout + result.stderr, flush=True)
    return result.returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--cache", type=Path, default=Path.home() / ".cache/mase/tidy")
    parser.add_argument("sources", type=Path, nargs="+")
    arguments = parser.parse_args()
    arguments.cache.mkdir(parents=True, exist_ok=True)

    dependencies, commands = read_dependencies(), read_commands()
    every_header = [ROOT / name for name in output_of("git", "ls-files", "*.hpp").splitlines()]
    version = output_of("clang-tidy", "--version").splitlines()[0]
    settings = [*TIDY, version, digest(ROOT / ".clang-tidy")]
    pending = {}
    for source in (path.resolve() for path in arguments.sources):
        # A source outside this build, such as a fuzzer, may include any of the project's headers.
        inputs = dependencies.get(source, [source, *every_header])
        state = [*settings, commands.get(source, ""), *map(digest, inputs)]
        stamp = arguments.cache / hashlib.sha256("\n".join(state).encode()).hexdigest()
        if not stamp.exists():
            pending[source] = stamp

    with ThreadPoolExecutor(arguments.jobs) as pool:
        failures = list(pool.map(check, pending, pending.values())).count(False)
    print(
        f"clang-tidy ran on {len(pending)} of {len(arguments.sources)} files and found faults in {failures}"
    )
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
