# Stands in for the `postgres` image: the same user id and stop signal, and the server's programs on the PATH.
# The JIT compiler is dropped for its size.
ARG BASE_IMAGE
FROM ${BASE_IMAGE}
RUN groupadd --gid 999 postgres && useradd --uid 999 --gid 999 --home-dir /var/lib/postgresql postgres \
  && mkdir -p /etc/postgresql-common && echo 'create_main_cluster = false' >/etc/postgresql-common/createcluster.conf \
  && apt-get update \
  && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends -o Dpkg::Options::=--force-confold postgresql \
  && rm -rf /var/lib/apt/lists /var/cache/apt /usr/lib/*/libLLVM* /usr/lib/*/libz3* /usr/lib/postgresql/*/lib/llvmjit* \
  && ln -s /usr/lib/postgresql/*/bin/* /usr/local/bin/
STOPSIGNAL SIGINT
