"""The source files on which the kernels' machine code depends.

Numba's own cache checks only the file that defines a kernel. But the machine code also holds the kernels that it calls
and the constants that it reads, which may be in other files. So the name of each cached file carries a digest of all
`kernel_sources`.
"""

import ast
import hashlib
import sys
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

_PACKAGE = Path(sys.modules[__name__.partition(".")[0]].__path__[0])
_KEY_DIGITS = 16  # Windows limits the length of a path


@cache
def kernel_sources() -> dict[str, bytes]:
    """The source code, by module name, of each file with a kernel and of all that those import from the package."""
    paths = {_module_name(path): path for path in _PACKAGE.rglob("*.py") if path.stem.isidentifier()}
    sources = {name: path.read_bytes() for name, path in paths.items()}
    waiting = {name for name, source in sources.items() if b"@compiled(" in source}
    reached: dict[str, bytes] = {}
    while waiting:
        name = waiting.pop()
        reached[name] = sources[name]
        imported = _imported_names(sources[name], package=_module_name(paths[name].parent))
        waiting |= {other for other in imported if other in sources and other not in reached}
    return dict(sorted(reached.items()))


@cache
def cache_key() -> str:
    """A digest of the names and contents of the kernels' sources."""
    return hashlib.sha256(repr(kernel_sources()).encode()).hexdigest()[:_KEY_DIGITS]


def _module_name(path: Path) -> str:
    return ".".join(path.parts[len(_PACKAGE.parts) - 1 :]).removesuffix(".py").removesuffix(".__init__")


def _parsed_through_imports(source: bytes) -> ast.Module:
    """The source as far as the paragraph with its last import, or all of it if that is no whole program."""
    end = source.find(b"\n\n", max(source.rfind(b"import"), 0))
    try:
        return ast.parse(source[:end] if end > 0 else source)
    except SyntaxError:
        return ast.parse(source)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """The nodes under this one at any depth, but for expressions, which are most and hold no import."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)


def _imported_names(source: bytes, package: str) -> Iterator[str]:
    """The full names of all that a source imports, whether they are modules or not."""
    for node in _statements(_parsed_through_imports(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield module
            yield from (f"{module}.{alias.name}" for alias in node.names)
