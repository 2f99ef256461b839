{{- range .Values.extraObjects }}
---
{{ mergeOverwrite (dict "metadata" (dict "namespace" $.Release.Namespace)) . | toYaml }}
{{- end }}
