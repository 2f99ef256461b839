{{- define "longhaul.monitoringMetadata" -}}
{{ include "longhaul.metadata" (list . "monitoring") }}
  {{- with .Values.monitoring.labels }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}

{{- if .Values.monitoring.serviceMonitor }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "longhaul.monitoringMetadata" . | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "longhaul.selector" (list . "metrics") | nindent 6 }}
  endpoints:
    - { port: metrics, interval: 30s }
{{- end }}
{{- if .Values.monitoring.alerts }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "longhaul.monitoringMetadata" . | nindent 2 }}
spec:
  {{- .Files.Get "files/alerts.yaml" | replace "$namespace" .Release.Namespace | fromYaml | toYaml | nindent 2 }}
{{- end }}
{{- if .Values.monitoring.dashboard }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "longhaul.monitoringMetadata" . | nindent 2 }}
    grafana_dashboard: "1"
data:
  longhaul.json: |
    {{- .Files.Get "files/dashboard.json" | nindent 4 }}
{{- end }}
