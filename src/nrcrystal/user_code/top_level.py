"""What a user's file does when it is imported, such as `np.random.seed(1)`.

No function names such a statement, and yet it can change what any of them returns.
"""

import ast
import sys
import types
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from nrcrystal.user_code.origins import full_name, is_own_module, source_of, tree_of


@dataclass(frozen=True)
class TopLevel:
    """The statements outside the functions and classes of the module with these variables."""

    namespace: Mapping[str, Any]

    @property
    def file(self) -> str:
        """A notebook has none. Nor does a script count, since its statements are the program."""
        if self.namespace.get("__name__") == "__main__":
            return ""
        return str(self.namespace.get("__file__") or "")

    def actions(self) -> list[types.CodeType]:
        """Compile each statement that does more than define, import, print or set a variable."""
        actions = []
        for statement in self._tree().body:
            kept = _OnlyActions().visit(statement)
            if any(isinstance(node, _ACTIONS) for node in ast.walk(kept)):
                module = ast.Module([kept], [])
                actions.append(compile(module, self.file, "exec", dont_inherit=True))
        return actions

    def imported(self) -> Iterator["TopLevel"]:
        """Yield those of the user's other modules that were imported along with this one."""
        package = self.namespace.get("__package__")
        names = [package or ""]
        for node in _run_on_import(self._tree()):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            if isinstance(node, ast.ImportFrom):
                source = full_name(node.module or "", node.level, package)
                names += [source, *(f"{source}.{alias.name}" for alias in node.names)]
        for name in names:
            if is_own_module(sys.modules.get(name)):
                yield TopLevel(vars(sys.modules[name]))

    def _tree(self) -> ast.Module:
        return tree_of(source_of(self.file) if self.file.endswith(".py") else b"")


_ACTIONS = (ast.Expr, ast.Assign, ast.AnnAssign, ast.AugAssign, ast.Delete)


class _OnlyActions(ast.NodeTransformer):
    """Puts `pass` in place of every other statement, also within an `if` or a loop."""

    def visit(self, node: ast.AST) -> Any:
        if _is_no_action(node):
            return ast.copy_location(ast.Pass(), node)
        return self.generic_visit(node)


def _is_no_action(node: ast.AST) -> bool:
    match node:
        case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
            return True
        case ast.Import() | ast.ImportFrom():
            return True
        case ast.Expr(value=ast.Constant() | ast.Call(func=ast.Name(id="print"))):
            return True
        case ast.Assign():
            return all(map(_is_only_names, node.targets))
        case ast.AnnAssign() | ast.AugAssign():
            return _is_only_names(node.target)
    return _is_for_a_script(node)


def _is_only_names(target: ast.expr) -> bool:
    return not any(isinstance(node, ast.Attribute | ast.Subscript) for node in ast.walk(target))


def _is_for_a_script(node: ast.AST) -> bool:
    if not isinstance(node, ast.If) or node.orelse:
        return False
    return ast.unparse(node.test) == "__name__ == '__main__'"


def _run_on_import(node: ast.AST) -> Iterator[ast.AST]:
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.FunctionDef | ast.expr) and not _is_for_a_script(child):
            yield child
            yield from _run_on_import(child)
