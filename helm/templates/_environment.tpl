{{/* The variables of the API and the worker, except for extraEnv. */}}
{{- define "longhaul.environment" -}}
{{- $keys := include "longhaul.keysSecret" . -}}
- { name: LONGHAUL_HOST, value: 0.0.0.0 }
- { name: LONGHAUL_PORT, value: "8420" }
- { name: LONGHAUL_METRICS_PORT, value: "9464" }
- { name: LONGHAUL_AGENT_URL, value: {{ include "longhaul.apiUrl" . | quote }} }
- { name: LONGHAUL_RUNTIME, value: k8s }
- { name: LONGHAUL_K8S_NAMESPACES, value: {{ include "longhaul.agentNamespaces" . | quote }} }
- { name: LONGHAUL_K8S_OWNER_ROLE, value: longhaul-worker }
{{- with .Values.agents }}
- { name: LONGHAUL_AGENT_IMAGE, value: {{ quote .image }} }
- { name: LONGHAUL_ALLOWED_IMAGES, value: {{ join "," .allowedImages | default "*" | quote }} }
- { name: LONGHAUL_ALLOWED_SECRETS, value: {{ join "," .allowedSecrets | default "none" | quote }} }
- { name: LONGHAUL_POD_SETTINGS, value: {{ toJson .pod | replace "$" "$$" | quote }} }
{{- end }}
{{- $settings := deepCopy .Values.settings }}
{{- if and .Values.ingress.enabled (not $settings.LONGHAUL_PUBLIC_URL) }}
  {{- $_ := set $settings "LONGHAUL_PUBLIC_URL" (include "longhaul.ingressUrl" .) }}
{{- end }}
{{- range $name, $value := $settings }}
{{- /* A large number would otherwise be written with an exponent. */}}
- { name: {{ $name }}, value: {{ kindIs "string" $value | ternary $value (int64 $value) | quote }} }
{{- end }}
{{- range list "LONGHAUL_API_KEY" "LONGHAUL_SECRET_KEY" }}
{{ include "longhaul.secretVariable" (list . $keys .) }}
{{- end }}
{{- range list "LONGHAUL_OLD_SECRET_KEYS" "CALLBACK_SIGNING_KEY" }}
- name: {{ . }}
  valueFrom:
    secretKeyRef: { name: {{ quote $keys }}, key: {{ . }}, optional: true }
{{- end }}
- { name: TEMPORAL_NAMESPACE, value: {{ quote .Values.temporal.namespace }} }
- { name: LONGHAUL_S3_BUCKET, value: {{ quote .Values.s3.bucket }} }
- { name: LONGHAUL_S3_REGION, value: {{ quote .Values.s3.region }} }
{{- if .Values.evaluation.enabled }}
{{- include "longhaul.evaluationEnvironment" . }}
{{- else }}
{{- include "longhaul.productionEnvironment" . }}
{{- end }}
{{- end }}

{{- define "longhaul.evaluationEnvironment" }}
{{- $name := include "longhaul.name" . }}
{{- $secret := printf "%s-evaluation" $name }}
- { name: TEMPORAL_ADDRESS, value: "{{ $name }}-temporal.{{ .Release.Namespace }}.svc:7233" }
- { name: LONGHAUL_TEMPORAL_UI_URL, value: {{ .Values.temporal.uiUrl | default "http://localhost:8233" | quote }} }
{{ include "longhaul.secretVariable" (list "POSTGRES_PASSWORD" $secret "postgres-password") }}
- { name: DATABASE_URL, value: "postgres://longhaul:$(POSTGRES_PASSWORD)@{{ $name }}-postgres.{{ .Release.Namespace }}.svc/postgres" }
- { name: LONGHAUL_S3_ENDPOINT, value: "http://{{ $name }}-s3.{{ .Release.Namespace }}.svc:8333" }
- { name: LONGHAUL_S3_ACCESS_KEY, value: longhaul }
{{ include "longhaul.secretVariable" (list "LONGHAUL_S3_SECRET_KEY" $secret "s3-secret-key") }}
{{- end }}

{{- define "longhaul.productionEnvironment" }}
{{- with .Values.temporal }}
- { name: TEMPORAL_ADDRESS, value: {{ quote .address }} }
{{- if .uiUrl }}
- { name: LONGHAUL_TEMPORAL_UI_URL, value: {{ quote .uiUrl }} }
{{- end }}
{{- if .apiKey.existingSecret }}
{{ include "longhaul.secretVariable" (list "TEMPORAL_API_KEY" .apiKey.existingSecret .apiKey.key) }}
{{- end }}
{{- if .tls.enabled }}
- { name: TEMPORAL_TLS, value: "true" }
{{- end }}
{{- if .tls.serverName }}
- { name: TEMPORAL_TLS_SERVER_NAME, value: {{ quote .tls.serverName }} }
{{- end }}
{{- if .tls.caSecret }}
{{ include "longhaul.secretVariable" (list "TEMPORAL_TLS_SERVER_CA_CERT_DATA" .tls.caSecret "ca.crt") }}
{{- end }}
{{- if .tls.clientSecret }}
{{ include "longhaul.secretVariable" (list "TEMPORAL_TLS_CLIENT_CERT_DATA" .tls.clientSecret "tls.crt") }}
{{ include "longhaul.secretVariable" (list "TEMPORAL_TLS_CLIENT_KEY_DATA" .tls.clientSecret "tls.key") }}
{{- end }}
{{- end }}
{{ include "longhaul.secretVariable" (list "DATABASE_URL" .Values.database.existingSecret .Values.database.key) }}
{{- with .Values.database.listenKey }}
{{ include "longhaul.secretVariable" (list "LONGHAUL_DATABASE_LISTEN_URL" $.Values.database.existingSecret .) }}
{{- end }}
{{- with .Values.s3 }}
- { name: LONGHAUL_S3_ENDPOINT, value: {{ quote .endpoint }} }
{{- if .agentEndpoint }}
- { name: LONGHAUL_S3_AGENT_ENDPOINT, value: {{ quote .agentEndpoint }} }
{{- end }}
{{- if eq .credentials "iam" }}
- { name: LONGHAUL_S3_CREDENTIALS, value: iam }
{{- else }}
{{ include "longhaul.secretVariable" (list "LONGHAUL_S3_ACCESS_KEY" .existingSecret "access-key") }}
{{ include "longhaul.secretVariable" (list "LONGHAUL_S3_SECRET_KEY" .existingSecret "secret-key") }}
{{- end }}
{{- end }}
{{- end }}
