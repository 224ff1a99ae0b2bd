"""Keeping a module's imports from holding on to code that a running board does not need."""

import ast
from collections.abc import Collection


def names_in(node: ast.AST) -> list[str]:
    return [inner.id for inner in ast.walk(node) if isinstance(inner, ast.Name)]


def loosen_imports(tree: ast.Module, used: Collection[str], spare: Collection[str]) -> None:
    """Drop imports that served only annotations, and move those of `spare` modules into constructors.

    `tree` has lost its annotations, and `used` holds the names that were in it before.
    """
    reads = names_in(tree)
    constructors = [n for n in ast.walk(tree) if isinstance(n, ast.FunctionDef) and n.name == "__init__"]
    early_reads = [name for constructor in constructors for name in names_in(constructor)]
    for node in [node for node in tree.body if isinstance(node, ast.ImportFrom)]:
        is_spare = (node.module or "").rpartition(".")[2] in spare
        for alias in list(node.names):
            name = alias.asname or alias.name
            # One that was never used is there for other modules to import.
            if name in used and reads.count(name) == (early_reads.count(name) if is_spare else 0):
                node.names.remove(alias)
                for constructor in constructors:
                    if name in names_in(constructor):
                        constructor.body.insert(0, ast.ImportFrom(node.module, [alias], node.level))
        if not node.names:
            tree.body.remove(node)


def spell_out_imports(tree: ast.Module, package: tuple[str, ...]) -> None:
    """Make `..stages.gait` absolute: a board holds that name anyway, and would hold both."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.level and node.module and "." in node.module:
            node.module, node.level = ".".join((*package[: len(package) + 1 - node.level], node.module)), 0
