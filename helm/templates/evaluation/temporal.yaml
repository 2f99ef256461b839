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
  {{- if not .Values.evaluation.temporalUiWrites }}
  - --ui-ip=127.0.0.1
  - --ui-port=8234
  {{- end }}
  - --ui-disable-news-fetch
  - --dynamic-config-value=frontend.enableServerVersionCheck=false
env:
  - { name: HOME, value: /tmp }
  - { name: USER, value: temporal }
{{- end }}

{{/* The dev server cannot turn off its UI's write actions, so this proxy serves the UI in its place. */}}
{{- define "longhaul.temporalUiContainer" }}
{{- if not .Values.evaluation.temporalUiWrites }}
name: ui
image: {{ quote .Values.image }}
args: [temporal-ui-proxy, --host=0.0.0.0, --port=8233, --upstream-port=8234]
{{ include "longhaul.containerSettings" . }}
{{ include "longhaul.smallResources" . }}
{{- end }}
{{- end }}

{{- if .Values.evaluation.enabled }}
{{ include "longhaul.evaluationServer" (dict "root" . "component" "temporal" "user" 1000 "port" 7233
  "ports" (dict "grpc" 7233 "ui" 8233) "container" (include "longhaul.temporalContainer" .)
  "sidecar" (include "longhaul.temporalUiContainer" .)) }}
{{- end }}
