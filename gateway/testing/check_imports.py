#!/usr/bin/env python3
"""Fails if the modules of any crate import each other in a circle.

A module may import its ancestors and its descendants. Any other import counts as an edge between
the two sibling modules that hold the importer and the definition, and those edges must form no
circle. A name that is re-exported is followed to the module that defines it.
"""

import re
import subprocess
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from pathlib import Path

Module = tuple[str, ...]


def expand(tree: str) -> Iterator[Module]:
    """Yields the paths of a `use` tree such as `a::{b, c::{d, e}}`."""
    while match := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        leaves = (match[1] + leaf.strip() for leaf in match[2].split(",") if leaf.strip())
        tree = tree[: match.start()] + ",".join(leaves) + tree[match.end() :]
    for leaf in tree.split(","):
        yield tuple(leaf.split(" as ")[0].strip().removesuffix("::self").split("::"))


class Crate:
    """The modules under one `src` folder, with the paths that each names."""

    def __init__(self, source: Path) -> None:
        self.paths: dict[Module, list[Module]] = {}
        self.names: dict[Module, dict[str, Module]] = {}
        for file in sorted(source.rglob("*.rs")):
            parts = file.relative_to(source).with_suffix("").parts
            module = parts[:-1] if parts[-1] in ("mod", "lib", "main") else parts
            code = re.sub(r"(?m)^\s*//.*", "", file.read_text()).split("\nmod tests {")[0]
            trees = re.findall(r"\buse ([^;\"]+);", code)
            exports = re.findall(r"(?m)^(?:pub\S* )?use ([^;]+);", code)
            names = {path[-1]: path for tree in exports for path in expand(tree) if path[1:]}
            self.names[module] = names
            trees += re.findall(r"\b(?:crate|super)(?:::\w+)+\b(?!::)", code)
            self.paths[module] = [path for tree in trees for path in expand(tree)]

    def resolve(self, module: Module, path: Module) -> Module | None:
        """Returns the module that defines `path`, or None if it is in another crate."""
        if path[0] not in ("crate", "super", "self") and (*module, path[0]) not in self.paths:
            return None
        for name in path:
            if name in ("crate", "super", "self"):
                module = {"crate": (), "super": module[:-1], "self": module}[name]
            elif (*module, name) in self.paths:
                module = (*module, name)
            else:
                source = self.names.get(module, {}).get(name)
                return self.resolve(module, source) if source else module
        return module

    def circle(self) -> list[str]:
        """Returns the imports of one circle, or nothing if there is none."""
        edges: dict[Module, dict[Module, str]] = {}
        for module, paths in self.paths.items():
            for path in paths:
                target = self.resolve(module, path) or ()
                forks = (n for n, (a, b) in enumerate(zip(module, target, strict=False)) if a != b)
                if (fork := next(forks, None)) is not None:
                    why = f"{'::'.join(module)} imports {'::'.join(path)}"
                    edges.setdefault(module[: fork + 1], {})[target[: fork + 1]] = why
        try:
            TopologicalSorter(edges).prepare()
        except CycleError as error:
            circle = error.args[1][::-1]
            return [edges[a][b] for a, b in pairwise(circle)]
        return []


def main() -> int:
    """Checks every crate that git tracks below the current folder."""
    manifests = subprocess.check_output(["git", "ls-files", "*/Cargo.toml"], text=True).split()
    sources = [Path(manifest).with_name("src") for manifest in manifests]
    circles = {source: Crate(source).circle() for source in sources}
    for source, imports in circles.items():
        if imports:
            print(f"{source} has a circle:", *imports, sep="\n  ")
    return any(circles.values())


if __name__ == "__main__":
    sys.exit(main())
