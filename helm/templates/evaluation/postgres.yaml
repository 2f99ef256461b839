{{- define "longhaul.postgresContainer" }}
image: {{ quote .Values.evaluation.postgresImage }}
command:
  - sh
  - -ec
  - |
    # The folder gets its name last, so that an interrupted first start is done again.
    if [ ! -d /data/postgres ]; then
      rm -rf /data/new
      printenv PASSWORD >/tmp/password
      initdb -D /data/new --username=longhaul --pwfile=/tmp/password --auth=scram-sha-256 --encoding=UTF8 --locale=C
      echo 'host all all all scram-sha-256' >>/data/new/pg_hba.conf
      mv /data/new /data/postgres
    fi
    # Mounting a volume opens it to the group, which PostgreSQL refuses.
    chmod 0700 /data/postgres
    exec postgres -D /data/postgres -c 'listen_addresses=*' -c unix_socket_directories=/tmp -c max_connections=200
env:
  {{- include "longhaul.secretVariable" (list "PASSWORD" (printf "%s-evaluation" (include "longhaul.name" .)) "postgres-password") | nindent 2 }}
{{- end }}

{{- if .Values.evaluation.enabled }}
{{ include "longhaul.evaluationServer" (dict "root" . "component" "postgres" "user" 999 "port" 5432
  "ports" (dict "postgres" 5432) "container" (include "longhaul.postgresContainer" .)) }}
{{- end }}
