{{- define "longhaul.temporalContainer" }}
image: {{ quote .Values.evaluation.temporalImage }}
command:
  - temporal
  - server
  - start-dev
  - --ip=0.0.0.0
  - --db-filename=/data/temporal.db
  - {{ printf "--namespace=%s" .Values.temporal.namespace | quote }}
  - --search-attribute=LonghaulAgent=Keyword
  - --search-attribute=LonghaulStatus=Keyword
  - --ui-disable-news-fetch
  - --dynamic-config-value=frontend.enableServerVersionCheck=false
env:
  - { name: HOME, value: /tmp }
  - { name: USER, value: temporal }
{{- end }}

{{- if .Values.evaluation.enabled }}
{{ include "longhaul.evaluationServer" (dict "root" . "component" "temporal" "user" 1000 "port" 7233
  "ports" (dict "grpc" 7233 "ui" 8233) "container" (include "longhaul.temporalContainer" .)) }}
{{- end }}
