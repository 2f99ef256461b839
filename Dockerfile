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

# Two small programs that keep the runner's token from the agent.
FROM base AS runner-programs
# hadolint ignore=DL3008
RUN apt-get update \
  && apt-get install -y --no-install-recommends gcc libc6-dev \
  && rm -rf /var/lib/apt/lists/*
WORKDIR /out
COPY src/runner/image ./
RUN gcc -Os -Wall -Wextra -Werror -s -static -o init init.c \
  && gcc -Os -Wall -Wextra -Werror -s -shared -fPIC -o hide-process.node hide-process.c \
  && chmod 0755 init hide-process.node longhaul-runner

FROM base AS agent
# hadolint ignore=DL3008
RUN apt-get update \
  && apt-get install -y --no-install-recommends bash git git-lfs openssh-client procps \
  && rm -rf /var/lib/apt/lists/*
# Any of the four, separated by spaces, at the versions that the adapters are tested with.
ARG AGENT_CLIS="claude gemini codex copilot"
COPY test/agents/clis/package.json test/agents/clis/package-lock.json scripts/install-agent-clis.sh /opt/agent-clis/
RUN sh /opt/agent-clis/install-agent-clis.sh "$AGENT_CLIS"
# OpenShift runs a pod as any user, in group 0.
RUN install -D "$(command -v node)" /opt/longhaul/node \
  && install -d -o 1000 -g 0 -m 0775 /home/agent
COPY --from=runner-programs /out/init /out/hide-process.node /opt/longhaul/
COPY --from=runner-programs /out/longhaul-runner /usr/local/bin/longhaul-runner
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
