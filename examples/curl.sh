#!/bin/sh
# Submits a task over HTTP, waits for it, and prints its record and its log.
set -eu

url=${LONGHAUL_URL:-http://127.0.0.1:8420}
key=${LONGHAUL_API_KEY:-$(cat "${LONGHAUL_DATA_DIR:-$HOME/.longhaul}/api-key")}

api() {
  path=$1
  shift
  curl --silent --show-error --fail --header "Authorization: Bearer $key" "$@" "$url/api/v1/$path"
}

task=$(api tasks --header 'Content-Type: application/json' \
  --data '{"agent": "shell", "instructions": "echo Hello from curl", "force": true}')
id=$(printf %s "$task" | sed 's/.*"task_id":"\([^"]*\)".*/\1/')

api "tasks/$id?wait=60"
echo
api "tasks/$id/logs"
