#!/usr/bin/env bash
# Lints all Python code, and checks the types of the Python SDK and its examples.
set -euo pipefail
cd "$(dirname "$0")/../.."
python=$(bash .ci/install/python.sh)
cd libs/sdk-python
"$python" -m ruff check --config pyproject.toml . ../../examples
"$python" -m ruff format --config pyproject.toml --check . ../../examples
"$python" -m mypy --strict src ../../examples/python tests/typed_use.py
