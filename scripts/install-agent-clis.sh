#!/bin/sh
# For the Dockerfile: installs the CLIs that $1 names from the package files beside this script, and puts them on the PATH.
set -eu
cd "$(dirname "$0")"

for name in $1; do
  case $name in
    claude | gemini | codex | copilot) ;;
    *) echo "AGENT_CLIS: '$name' is not one of claude, gemini, codex and copilot." >&2 && exit 1 ;;
  esac
done
for pair in claude=@anthropic-ai/claude-code gemini=@google/gemini-cli codex=@openai/codex copilot=@github/copilot; do
  case " $1 " in
    *" ${pair%%=*} "*) ;;
    *) npm pkg delete "dependencies.${pair#*=}" ;;
  esac
done

npm install --ignore-scripts --no-audit --no-fund
# The one install script that is needed: it puts the native program in place.
npm rebuild @anthropic-ai/claude-code
npm cache clean --force
for name in $1; do ln -s "$PWD/node_modules/.bin/$name" /usr/local/bin/; done
