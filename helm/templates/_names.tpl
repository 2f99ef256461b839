{{/* The prefix of every name, short enough for the longest suffix. */}}
{{- define "longhaul.name" -}}
{{- contains "longhaul" .Release.Name | ternary .Release.Name (printf "%s-longhaul" .Release.Name) | trunc 48 | trimSuffix "-" -}}
{{- end }}

{{- define "longhaul.keysSecret" -}}
{{- .Values.keys.existingSecret | default (printf "%s-keys" (include "longhaul.name" .)) -}}
{{- end }}

{{/* Agents may be in another namespace, so addresses include the release's namespace. */}}
{{- define "longhaul.apiUrl" -}}
http://{{ include "longhaul.name" . }}.{{ .Release.Namespace }}.svc:8420
{{- end }}

{{- define "longhaul.ingressUrl" -}}
http{{ if .Values.ingress.tlsSecret }}s{{ end }}://{{ .Values.ingress.host }}
{{- end }}

{{/* The agents' namespaces, separated by commas. */}}
{{- define "longhaul.agentNamespaces" -}}
{{- .Values.agents.namespaces | default (list .Release.Namespace) | join "," -}}
{{- end }}

{{/* Takes (list $ COMPONENT), as does longhaul.labels. */}}
{{- define "longhaul.selector" -}}
app.kubernetes.io/name: longhaul
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "longhaul.labels" -}}
{{- $ := first . -}}
{{ include "longhaul.selector" . }}
app.kubernetes.io/version: {{ $.Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ $.Release.Service }}
{{- if has (last .) (list "temporal" "postgres" "s3") }}
longhaul.dev/evaluation: not-for-production
{{- end }}
{{- end }}

{{/* The name, namespace and labels of a component's objects. Takes (list $ COMPONENT). */}}
{{- define "longhaul.metadata" -}}
name: {{ include "longhaul.name" (first .) }}-{{ last . }}
namespace: {{ (first .).Release.Namespace | quote }}
labels:
  {{- include "longhaul.labels" . | nindent 2 }}
{{- end }}
