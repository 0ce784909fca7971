"""Turns the annotations of a Python module into the declarations with which Cython compiles it.

So the algorithm is written once, as Python, and its hot path still runs without the interpreter. Classes become
extension types with C fields, methods become C calls, and floats become doubles. Only setup.py uses this.
"""

import ast
from pathlib import Path

SCALARS = {"float": "double", "bool": "bint", "int": "Py_ssize_t"}
# A function with one of these in it needs a Python frame.
NEEDS_FRAME = (ast.Yield, ast.YieldFrom, ast.Lambda, ast.GeneratorExp, ast.FunctionDef)


class Declarations:
    def __init__(self, package: Path, compiled: list[Path]) -> None:
        trees = {path: ast.parse(path.read_text("utf-8")) for path in package.rglob("*.py")}
        self._trees, self._homes = trees, {}
        for path in compiled:
            for node in trees[path].body:
                if isinstance(node, ast.ClassDef) and not node.bases and not node.decorator_list:
                    self._homes[node.name] = ".".join(path.with_suffix("").parts)
        imports = (node for tree in trees.values() for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
        self._imported = {alias.name for node in imports for alias in node.names}

    def of(self, path: Path) -> str:
        """The text of the module's .pxd file."""
        tree, module = self._trees[path], ".".join(path.with_suffix("").parts)
        names = [alias.name for node in tree.body if isinstance(node, ast.ImportFrom) for alias in node.names]
        lines = [f"from {self._homes[name]} cimport {name}" for name in names if name in self._homes]
        lines += [f"cdef double {name}" for name in ("inf", *self._constants(tree)) if name in names or name.isupper()]
        own = [node for node in tree.body if isinstance(node, ast.ClassDef) and self._homes.get(node.name) == module]
        lines += [f"cdef class {node.name}" for node in own]
        for node in own:
            lines.append(f"cdef class {node.name}:")
            lines += [f"    cdef public {self._type(kind)} {name}" for name, kind in _attributes(node).items()]
            lines += [f"    {signature}" for signature in self._signatures(node.body)]
        return "\n".join([*lines, *self._signatures(tree.body), ""])

    def _constants(self, tree: ast.Module) -> list[str]:
        """The floats that no other module imports, as a C variable cannot be imported."""
        pairs = []
        for node in tree.body:
            if isinstance(node, ast.Assign):
                sides = (each.elts if isinstance(each, ast.Tuple) else [each] for each in (node.targets[0], node.value))
                pairs += zip(*sides, strict=False)
        floats = (name.id for name, value in pairs if isinstance(value, ast.Constant) and type(value.value) is float)
        return [name for name in floats if name not in self._imported]

    def _signatures(self, body: list[ast.stmt]) -> list[str]:
        signatures = []
        for node in body:
            if not isinstance(node, ast.FunctionDef) or node.name.startswith("__") or node.decorator_list:
                continue
            inner = (each for statement in node.body for each in ast.walk(statement))
            if (
                node.args.vararg
                or node.args.kwarg
                or node.args.kwonlyargs
                or any(isinstance(each, NEEDS_FRAME) for each in inner)
            ):
                continue
            required = len(node.args.args) - len(node.args.defaults)
            arguments = [
                f"{self._type(each.annotation)} {each.arg}".replace("object self", "self") + "=*" * (place >= required)
                for place, each in enumerate(node.args.args)
            ]
            signatures.append(f"cpdef {self._result_type(node.returns)} {node.name}({', '.join(arguments)})")
        return signatures

    def _result_type(self, annotation: ast.expr | None) -> str:
        is_pair = annotation is not None and ast.unparse(annotation) == "tuple[float, float]"
        return "(double, double)" if is_pair else self._type(annotation)

    def _type(self, annotation: ast.expr | None) -> str:
        text = ast.unparse(annotation) if annotation else ""
        return SCALARS.get(text) or (name if (name := text.removesuffix(" | None")) in self._homes else "object")


def _attributes(definition: ast.ClassDef) -> dict[str, ast.expr | None]:
    """Each attribute that the class sets, with the annotation that its body gives."""
    attributes = {node.target.id: node.annotation for node in definition.body if isinstance(node, ast.AnnAssign)}
    for node in ast.walk(definition):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self":
            attributes.setdefault(node.attr, None)
    return attributes
