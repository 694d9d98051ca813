"""Runs benchmarks, and puts what each prints between its markers in the page of benchmarks. run.sh calls it."""

import datetime
import os
import platform
import re
import subprocess
import sys
import time
from pathlib import Path

from harness import ROOT, tell

PAGE = ROOT / "docs/validation/benchmarks.md"

# The markers name the script and its arguments, so the page shows what made each table.
SECTION = re.compile(
    r"(?P<begin><!-- begin (?P<name>\w+)(?P<words>[^>]*) -->\n).*?(?=<!-- end -->)", re.DOTALL
)


def hardware() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, {memory:.0f} GiB"
    )


def publish(name: str, words: list[str]) -> bool:
    """A benchmark that fails leaves its tables as they were."""
    tell(f"== {name}")
    start = time.monotonic()
    command = [sys.executable, str(Path(__file__).with_name(f"{name}.py")), *words]
    ended = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=False)
    print(ended.stdout, flush=True)
    tell(f"{name} took {time.monotonic() - start:.0f} s")
    if ended.returncode != 0:
        return False
    text = f"{ended.stdout.strip()}\n\nMeasured on {datetime.date.today()}: {hardware()}.\n"
    page = PAGE.read_text(encoding="utf-8")
    page = SECTION.sub(lambda part: part["begin"] + text if part["name"] == name else part[0], page)
    PAGE.write_text(page, encoding="utf-8")
    return True


def main(filters: list[str]) -> None:
    known = {
        part["name"]: part["words"].split() for part in SECTION.finditer(PAGE.read_text(encoding="utf-8"))
    }
    for word in filters:
        if not any(word in name for name in known):
            sys.exit(f"no benchmark's name contains '{word}': there are {', '.join(known)}")
    chosen = [name for name in known if not filters or any(word in name for word in filters)]
    if failed := [name for name in chosen if not publish(name, known[name])]:
        sys.exit(f"failed: {', '.join(failed)}")


if __name__ == "__main__":
    main(sys.argv[1:])
