"""Fails if files of the Rust source import each other in a circle, or against the order of the source tree's table.

A file imports another when it names that module in a `use` or in a path, so a re-export counts too. Declaring a
module does not, and tests may import anything.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

Module = tuple[str, ...]
Graph = dict[Module, set[Module]]

COMMENT_OR_LITERAL = re.compile(r'//[^\n]*|r#"[\s\S]*?"#|"(?:\\[\s\S]|[^"\\])*"|\'(?:\\.|[^\'\\])\'')
TESTS_AT_THE_END = re.compile(r"^#\[cfg\(test\)\]\n(?:pub\S* )?mod \w+ \{[\s\S]*", re.MULTILINE)
USE = re.compile(r"\buse\s+([^;]+);")
PATH = re.compile(r"(?<![\w:])\w+(?:::\w+)+")

TABLE = Path("docs/internals/source.md")
# The one import that goes up the table, as its page says.
EXCEPTION = (("results", "solution"), ("solver", "march", "state"))


def modules(root: Path) -> dict[Module, Path]:
    """The file of each module under `root`."""
    found = {}
    for file in sorted(root.rglob("*.rs")):
        names = file.relative_to(root).with_suffix("").parts
        if "tests" not in names and names != ("main",):
            found[names[:-1] if names[-1] in ("mod", "lib") else names] = file
    return found


def spelled_out(tree: str) -> Iterator[str]:
    """The paths of a `use`, whose braces may nest."""
    while group := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        paths = (group[1] + leaf.strip() for leaf in group[2].split(",") if leaf.strip())
        tree = tree[: group.start()] + ",".join(paths) + tree[group.end() :]
    return (path.split()[0] for path in tree.split(","))


def named_by(path: str, importer: Module, known: dict[Module, Path]) -> Module | None:
    """The innermost module of the crate that `path` names in `importer`."""
    names = path.split("::")
    if names[0] not in ("crate", "super", "self") and (*importer, names[0]) not in known:
        return None
    module = importer
    for name in names:
        if name == "crate":
            module = ()
        elif name == "super":
            module = module[:-1]
        elif (*module, name) in known:
            module = (*module, name)
        elif name != "self":
            break
    return module


def imports(known: dict[Module, Path]) -> Graph:
    """The modules that each module imports."""
    graph = {}
    for module, file in known.items():
        code = TESTS_AT_THE_END.sub("", COMMENT_OR_LITERAL.sub("", file.read_text(encoding="utf-8")))
        code = re.sub(r"pub\(in [\w:]+\)", "pub", code)
        paths = [path for tree in USE.findall(code) for path in spelled_out(tree)]
        paths += PATH.findall(USE.sub("", code))
        named = (named_by(path, module, known) for path in paths)
        graph[module] = {other for other in named if other is not None and other != module}
    return graph


def shortest_circle(graph: Graph, start: Module) -> list[Module]:
    """The shortest chain of imports from `start` back to it, or nothing."""
    chains = [[start]]
    seen = {start}
    for chain in chains:
        if start in graph[chain[-1]]:
            return chain
        further = sorted(graph[chain[-1]] - seen)
        seen.update(further)
        chains.extend([*chain, module] for module in further)
    return []


def circles(known: dict[Module, Path]) -> list[str]:
    """Each circle of imports, once."""
    graph = imports(known)
    found = {}
    for module in graph:
        if files := [str(known[link]) for link in shortest_circle(graph, module)]:
            found[frozenset(files)] = " -> ".join([*files, files[0]])
    return sorted(found.values())


def against_the_table(known: dict[Module, Path]) -> list[str]:
    """The folders that the table and the source do not share, or else the imports that go up the table."""
    table = TABLE.read_text(encoding="utf-8").split("| In `src/` |")[1].split("\n\n")[0]
    rows = re.findall(r"^\| `(\w+)` \|", table, re.MULTILINE)
    if odd := set(rows) ^ {module[0] for module in known if module}:
        return [f"`{name}` is in only one of src/ and {TABLE}" for name in sorted(odd)]
    faults = []
    for module, others in imports(known).items():
        for other in sorted(others):
            if module and other and rows.index(other[0]) < rows.index(module[0]) and (module, other) != EXCEPTION:
                faults.append(f"{known[module]} imports {known[other]}, which is above it in {TABLE}")
    return faults


def main() -> int:
    """Checks the solver and the Python package's compiled part."""
    solver = modules(Path("src"))
    faults = circles(solver) + circles(modules(Path("python/src"))) + against_the_table(solver)
    for fault in faults:
        print(fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
