#!/usr/bin/env python3
"""Fails if two of the given C++ files define a type of the same name in one namespace.

No compiler or linker reports that, and the two types' inline functions then silently replace each other.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

NAMESPACE = re.compile(r"namespace ?([\w:]*) \{$")
DEFINITION = re.compile(r"(?:struct|class|enum class) (\w+)( final)?( :[^:].*)? \{")


def types_in(path: Path) -> Iterator[str]:
    """Relies on clang-format's layout: namespaces and their types start in the first column."""
    scopes: list[str] = []
    for line in path.read_text().splitlines():
        if opened := NAMESPACE.match(line):
            scopes.append(opened.group(1) or str(path))
        elif line.startswith("}  // namespace") and scopes:
            scopes.pop()
        elif defined := DEFINITION.match(line):
            yield "::".join([*scopes, defined.group(1)])


def main() -> int:
    files: dict[str, set[str]] = defaultdict(set)
    for argument in sys.argv[1:]:
        for name in types_in(Path(argument)):
            files[name].add(argument)
    clashes = {name: places for name, places in files.items() if len(places) > 1}
    for name, places in clashes.items():
        print(f"{name} is defined in {' and '.join(sorted(places))}")
    return 1 if clashes else 0


if __name__ == "__main__":
    sys.exit(main())
