"""Prints what each package of the Python SDK exports, as JSON. It imports nothing of it, so it needs no extras."""

import ast
import json
import re
import sys
from pathlib import Path
from typing import Any


def declared(node: ast.stmt, after: ast.stmt | None, lines: list[str]) -> dict[str, Any] | None:
    if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
        name, end, members = node.target.id, node.end_lineno, []
        said = after.value if isinstance(after, ast.Expr) else None
        doc = str(said.value) if isinstance(said, ast.Constant) else ""
    elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        name, end, doc = node.name, max(node.lineno, node.body[0].lineno - 1), ast.get_docstring(node) or ""
        members = declarations(node.body, lines) if isinstance(node, ast.ClassDef) else []
    else:
        return None
    text = " ".join(line.strip() for line in lines[node.lineno - 1 : end] if not line.strip().startswith("#"))
    signature = re.sub(r"(?<=\() |,? (?=\))|:$", "", text)
    public = [member for member in members if not member["name"].startswith("_")]
    return {"name": name, "doc": doc, "signature": signature, "members": public}


def declarations(body: list[ast.stmt], lines: list[str]) -> list[dict[str, Any]]:
    found = (declared(node, after, lines) for node, after in zip(body, [*body[1:], None], strict=True))
    # Of a function's overloads, the last is the one with the docstring.
    return list({each["name"]: each for each in found if each}.values())


def exports(package: Path) -> list[dict[str, Any]]:
    found = []
    for node in ast.walk(ast.parse((package / "__init__.py").read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level and node.module:
            text = (package / "/".join([".."] * (node.level - 1)) / f"{node.module}.py").read_text("utf-8")
            names = {alias.name for alias in node.names}
            found += [each for each in declarations(ast.parse(text).body, text.splitlines()) if each["name"] in names]
    return sorted(found, key=lambda each: each["name"].lower())


root = Path(sys.argv[1])
packages = sorted(file.parent for file in root.glob("**/__init__.py"))
json.dump({".".join(package.relative_to(root.parent).parts): exports(package) for package in packages}, sys.stdout)
