# Two images: `--target server` (the API and the worker) and `--target agent` (the built-in agents).
# docs/deployment.md has the commands.

# Any Debian with Node 20.19 or later. Temporal's native library needs glibc, which rules out Alpine.
ARG BASE_IMAGE=node:24-bookworm-slim

FROM ${BASE_IMAGE} AS base
# Debian withdraws a version once it is superseded, so a pin would break the build.
# hadolint ignore=DL3008
RUN apt-get update \
  && apt-get install -y --no-install-recommends ca-certificates tini \
  && rm -rf /var/lib/apt/lists/*

FROM base AS packages
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts --no-audit --no-fund && npm cache clean --force

FROM packages AS production-packages
# Temporal ships its native library for five platforms.
RUN npm prune --omit=dev --ignore-scripts --no-audit --no-fund \
  && find node_modules/@temporalio/core-bridge/releases -mindepth 1 -maxdepth 1 \
    ! -name "$(uname -m)-unknown-linux-gnu" -exec rm -r {} +

FROM packages AS build
COPY . .
RUN node scripts/build.mjs

FROM base AS agent
# hadolint ignore=DL3008
RUN apt-get update \
  && apt-get install -y --no-install-recommends bash git git-lfs openssh-client procps \
  && rm -rf /var/lib/apt/lists/*
# Any of the four, separated by spaces, at the versions that the adapters are tested with.
ARG AGENT_CLIS="claude gemini codex copilot"
COPY test/agents/clis/package.json test/agents/clis/package-lock.json scripts/install-agent-clis.sh /opt/agent-clis/
RUN sh /opt/agent-clis/install-agent-clis.sh "$AGENT_CLIS"
# The agent runs as the same user as the runner and its process 1, whose environments hold the task's token.
# Linux closes /proc/PID to that user when the program is one that it may run but not read.
RUN install -D -m 0711 "$(command -v node)" /opt/longhaul/node \
  && install -m 0711 /usr/bin/tini-static /opt/longhaul/tini \
  && printf '#!/bin/sh\nexec /opt/longhaul/tini -- /opt/longhaul/node /opt/longhaul/runner.mjs "$@"\n' \
    >/usr/local/bin/longhaul-runner \
  && chmod 0755 /usr/local/bin/longhaul-runner \
  && install -d -o 1000 -g 1000 /home/agent
COPY --from=build /app/dist/runner.mjs /opt/longhaul/runner.mjs
ENV HOME=/home/agent
WORKDIR /home/agent
USER 1000:1000
ENTRYPOINT ["longhaul-runner"]

FROM base AS server
WORKDIR /app
COPY --from=production-packages /app/node_modules node_modules
COPY package.json LICENSE ./
COPY --from=build /app/dist dist
RUN ln -s /app/dist/src/apps/cli/main.js /usr/local/bin/longhaul
ENV NODE_ENV=production HOME=/tmp LONGHAUL_HOST=0.0.0.0
USER 1000:1000
EXPOSE 8420
ENTRYPOINT ["tini", "--", "longhaul"]
CMD ["api"]
