#!/bin/sh
# Generates a Python client from the server's OpenAPI document, and runs main.py with it.
set -eu
example=$(dirname "$0")
export LONGHAUL_URL="${LONGHAUL_URL:-http://127.0.0.1:8420}"
export LONGHAUL_API_KEY="${LONGHAUL_API_KEY:-$(cat "${LONGHAUL_DATA_DIR:-$HOME/.longhaul}/api-key")}"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
python3 -m venv "$work/venv"
PATH="$work/venv/bin:$PATH"
pip install --quiet --disable-pip-version-check -r "$example/requirements.txt"

openapi-python-client generate --url "$LONGHAUL_URL/openapi.json" --meta none --fail-on-warning \
  --output-path "$work/longhaul_client" >&2
PYTHONPATH="$work" python "$example/main.py"
