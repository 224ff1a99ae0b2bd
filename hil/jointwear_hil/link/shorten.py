"""Shorter names for a board, which keeps every distinct name on its heap until it is reset."""

import ast
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import count

_PRIVATE = re.compile(r"_[A-Za-z]\w*")
# Where a node spells a name.
_FIELDS = ("id", "attr", "arg", "name", "asname")


def _spelt(node: ast.AST) -> list[str]:
    if isinstance(node, ast.Global | ast.Nonlocal):
        return node.names
    return [name for field in _FIELDS if isinstance(name := getattr(node, field, None), str)]


def _private(nodes: Iterable[ast.AST]) -> set[str]:
    return {name for node in nodes for name in _spelt(node) if _PRIVATE.fullmatch(name)}


def _is_foreign(node: ast.AST) -> bool:
    return isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self"


def own_names(tree: ast.Module) -> set[str]:
    """The private names that a module itself gives to something."""
    return _private(
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.ClassDef | ast.arg)
        or (isinstance(getattr(node, "ctx", None), ast.Store) and not _is_foreign(node))
    )


def _must_stay(node: ast.AST) -> Iterable[str]:
    match node:
        case ast.ClassDef(name) | ast.Constant(str(name)):  # fault texts and `getattr` spell these
            return [name]
        case ast.Attribute(_, name, ast.Store()) if _is_foreign(node):  # its class is not known
            return [name]
    return []


def _families(modules: list[list[ast.AST]]) -> list[set[str]]:
    """For each module's nodes, its private names and those of the modules that its classes inherit from."""
    homes: dict[str, set[int]] = defaultdict(set)
    parents: list[set[str]] = []
    for index, nodes in enumerate(modules):
        classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
        for node in classes:
            homes[node.name].add(index)
        bases = {name for node in classes for base in node.bases for name in _spelt(base)}
        parents.append(bases | {n.name for n in nodes if isinstance(n, ast.alias) and n.asname in bases})
    names, families = [_private(nodes) for nodes in modules], []
    for index in range(len(modules)):
        related = [index]
        for member in related:
            related += {home for base in parents[member] for home in homes[base]} - set(related)
        families.append(set().union(*(names[member] for member in related)))
    return families


def short_names(trees: list[ast.Module]) -> dict[str, str]:
    """A short form for each private name: its initial, and a number where it meets another with the same.

    Names that never meet, in a module or through inheritance, share a form, which is what saves the heap.
    """
    modules = [list(ast.walk(tree)) for tree in trees]
    families = _families(modules)
    staying = {name for nodes in modules for node in nodes for name in _must_stay(node)}
    short: dict[str, str] = {}
    for name in sorted(set().union(*map(own_names, trees)) - staying):
        taken = {
            short.get(other, other) for family in families if name in family for other in family - {name}
        }
        short[name] = next(form for number in count() if (form := f"{name[:2]}{number or ''}") not in taken)
    return short


def rename(tree: ast.AST, short: Mapping[str, str]) -> None:
    for node in ast.walk(tree):
        if isinstance(node, ast.Global | ast.Nonlocal):
            node.names = [short.get(name, name) for name in node.names]
        for field in _FIELDS:
            if (name := getattr(node, field, "")) in short:
                setattr(node, field, short[name])


def keywords(trees: list[ast.Module]) -> set[str]:
    """The names by which some call passes an argument."""
    return {
        node.arg for tree in trees for node in ast.walk(tree) if isinstance(node, ast.keyword) and node.arg
    }


def number_arguments(tree: ast.Module, by_keyword: set[str]) -> None:
    """Call arguments `_0`, `_1` and so on, unless they have a default or are passed by keyword."""
    members = [inner for node in tree.body if isinstance(node, ast.ClassDef) for inner in node.body]
    for function in tree.body + members:
        # Of decorated functions, viper stores no names of arguments, and assembly's are its registers.
        if not isinstance(function, ast.FunctionDef) or function.decorator_list:
            continue
        body = [node for statement in function.body for node in ast.walk(statement)]
        if any(isinstance(node, ast.ClassDef) for node in body):
            continue
        rebound = {name for n in body if not isinstance(n, ast.Name | ast.Attribute) for name in _spelt(n)}
        required = function.args.args[: len(function.args.args) - len(function.args.defaults)]
        numbered: dict[str, str] = {}
        for argument in required:
            if argument.arg not in {"self", *by_keyword, *rebound}:
                numbered[argument.arg] = f"_{len(numbered)}"
                argument.arg = numbered[argument.arg]
        for node in body:
            if isinstance(node, ast.Name):
                node.id = numbered.get(node.id, node.id)
