"""Turns annotations into the declarations with which Cython compiles the hot path. Only setup.py uses this.

So the algorithm is written once, as Python, and still runs without the interpreter. Classes become extension types with
C fields, floats become doubles, and calls between compiled modules and kernels become C calls. What is compiled is a
copy of each file, with the same line numbers.
"""

import ast
import re
from functools import cache
from pathlib import Path

SCALARS = {"float": "double", "bool": "bint", "int": "Py_ssize_t"}
# A function with one of these in it needs a Python frame.
NEEDS_FRAME = (ast.Yield, ast.YieldFrom, ast.Lambda, ast.GeneratorExp, ast.FunctionDef)
# C can call a kernel's public function unless it takes * arguments, or says `not None`.
KERNEL_FUNCTION = re.compile(r"^def ([a-z]\w*)\(((?:(?!not None)[^*()])*)\):$", re.MULTILINE)


def module_name(path: Path) -> str:
    return ".".join(path.with_suffix("").parts)


class Declarations:
    def __init__(self, package: Path, kernels: list[Path], compiled: list[Path]) -> None:
        self._classes = {(module_name(path), node.name) for path in compiled for node in _types_in(_tree(path))}
        self._functions = {(module_name(path), node.name) for path in compiled for node in _direct(_tree(path).body)}
        self._floats = {(module_name(path), name) for path in package.rglob("*.py") for name in _floats(_tree(path))}
        self._floats.add(("math", "inf"))
        for path in kernels:
            self._functions |= {(module_name(path), name) for name, _ in KERNEL_FUNCTION.findall(_text(path))}
            classes = re.findall(r"^cdef class (\w+)", _text(path.with_suffix(".pxd")), re.MULTILINE)
            self._classes |= {(module_name(path), name) for name in classes}
        everywhere = (node for path in package.rglob("*.py") for node in ast.walk(_tree(path)))
        self._imported = {pair for node in everywhere for pair in _imported_by(node)}

    def of_kernel(self, path: Path) -> tuple[str, str]:
        """The source and the .pxd file, with each function callable from C. Its stub says what it returns."""
        stubs = {node.name: node for node in _direct(_tree(path.with_suffix(".pyi")).body)}
        lines = [_text(path.with_suffix(".pxd"))]

        def declared(found: re.Match) -> str:
            head = f"cpdef {_result_type(stubs[found[1]].returns, set())} {found[1]}"
            lines.append(f"{head}({re.sub(r'=[^,]+', '=*', found[2])})")
            return f"{head}({found[2]}):"

        return KERNEL_FUNCTION.sub(declared, _text(path)), "\n".join([*lines, ""])

    def of_module(self, path: Path) -> tuple[str, str]:
        """The source and the .pxd file."""
        tree, module, source = _tree(path), module_name(path), _text(path).splitlines()
        imported, own = [pair for node in tree.body for pair in _imported_by(node)], _types_in(tree)
        linked = [pair for pair in imported if pair in self._functions and _is_only_called(pair[1], tree)]
        linked += [pair for pair in imported if pair in self._classes]
        types = {node.name for node in own} | {name for home, name in linked if (home, name) in self._classes}
        # A C variable cannot be imported, so a constant that others use stays an object in its own module.
        floats = [name for name in _floats(tree) if (module, name) not in self._imported]
        floats += [name for home, name in imported if (home, name) in self._floats]

        lines = [f"from {home} cimport {name}" for home, name in linked]
        lines += [f"cdef double {name}" for name in floats]
        lines += [f"cdef class {node.name}" for node in own]
        for node in own:
            lines += [f"cdef class {node.name}:", "    pass"]
            lines += [f"    cdef public {_type(kind, types)} {name}" for name, kind in _attributes(node).items()]
            lines += [f"    {_signature(method, types)}" for method in _direct(node.body)]
            if node.decorator_list:
                _spell_out(node, source)
        lines += [_signature(function, types) for function in _direct(tree.body)]
        for node in tree.body:
            if any(pair in linked for pair in _imported_by(node)):
                names = ", ".join(name for home, name in _imported_by(node) if (home, name) not in linked)
                _rewrite(source, node, names and f"from {node.module} import {names}")
        return "\n".join([*source, ""]), "\n".join([*lines, ""])


def _text(path: Path) -> str:
    return path.read_text("utf-8") if path.exists() else ""


@cache
def _tree(path: Path) -> ast.Module:
    return ast.parse(_text(path))


def _rewrite(source: list[str], node: ast.AST, line: str) -> None:
    source[node.lineno - 1 : node.end_lineno] = [line] + [""] * (node.end_lineno - node.lineno)


def _spell_out(record: ast.ClassDef, source: list[str]) -> None:
    """A dataclass gets its constructor where its fields stood."""
    fields = [node for node in record.body if isinstance(node, ast.AnnAssign)]
    arguments = ", ".join(node.target.id + (f"={ast.unparse(node.value)}" if node.value else "") for node in fields)
    body = "; ".join(f"self.{node.target.id} = {node.target.id}" for node in fields)
    for node in (*record.decorator_list, *fields):
        _rewrite(source, node, f"    def __init__(self, {arguments}): {body}" if node is fields[0] else "")


def _types_in(tree: ast.Module) -> list[ast.ClassDef]:
    """The classes that become extension types: those with no base that are plain, or plain dataclasses."""
    classes = (node for node in tree.body if isinstance(node, ast.ClassDef) and not node.bases)
    return [node for node in classes if all(ast.unparse(each) == "dataclass" for each in node.decorator_list)]


def _imported_by(node: ast.AST) -> list[tuple[str, str]]:
    return [(node.module, alias.name) for alias in node.names] if isinstance(node, ast.ImportFrom) else []


def _is_only_called(name: str, tree: ast.Module) -> bool:
    """And never with * arguments, which a C function cannot take."""
    calls = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    plain = {call.func for call in calls if not any(isinstance(each, ast.Starred) for each in call.args)}
    return all(node in plain for node in ast.walk(tree) if isinstance(node, ast.Name) and node.id == name)


def _floats(tree: ast.Module) -> list[str]:
    pairs = []
    for node in tree.body:
        if isinstance(node, ast.Assign):
            sides = (each.elts if isinstance(each, ast.Tuple) else [each] for each in (node.targets[0], node.value))
            pairs += zip(*sides, strict=False)
    return [name.id for name, value in pairs if isinstance(value, ast.Constant) and type(value.value) is float]


def _direct(body: list[ast.stmt]) -> list[ast.FunctionDef]:
    """The functions that C can call."""
    return [
        node
        for node in body
        if isinstance(node, ast.FunctionDef)
        and not (node.name.startswith("__") or node.decorator_list)
        and not (node.args.vararg or node.args.kwarg or node.args.kwonlyargs)
        and not any(isinstance(each, NEEDS_FRAME) for statement in node.body for each in ast.walk(statement))
    ]


def _signature(node: ast.FunctionDef, types: set[str]) -> str:
    required = len(node.args.args) - len(node.args.defaults)
    arguments = [
        f"{_type(each.annotation, types)} {each.arg}".replace("object self", "self") + "=*" * (place >= required)
        for place, each in enumerate(node.args.args)
    ]
    return f"cpdef {_result_type(node.returns, types)} {node.name}({', '.join(arguments)})"


def _result_type(annotation: ast.expr | None, types: set[str]) -> str:
    """A tuple of numbers becomes a struct."""
    if isinstance(annotation, ast.Subscript) and ast.unparse(annotation.value) == "tuple":
        parts = [SCALARS.get(ast.unparse(part)) for part in annotation.slice.elts]
        return f"({', '.join(parts)})" if all(parts) else "tuple"
    return _type(annotation, types)


def _type(annotation: ast.expr | None, types: set[str]) -> str:
    text = ast.unparse(annotation) if annotation else ""
    return SCALARS.get(text) or (name if (name := text.removesuffix(" | None")) in types else "object")


def _attributes(definition: ast.ClassDef) -> dict[str, ast.expr | None]:
    """Each attribute that the class sets, with the annotation that its body gives."""
    attributes = {node.target.id: node.annotation for node in definition.body if isinstance(node, ast.AnnAssign)}
    for node in ast.walk(definition):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self":
            attributes.setdefault(node.attr, None)
    return attributes
