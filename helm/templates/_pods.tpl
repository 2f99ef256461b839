{{/* What every pod of the chart shares. Takes (list $ USER_ID), the user that its image has. */}}
{{- define "longhaul.podSettings" -}}
{{- $ := first . -}}
{{- $user := $.Values.runAsUser | default (last .) -}}
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  {{- if ne (toString $user) "assigned" }}
  runAsUser: {{ int64 $user }}
  runAsGroup: {{ int64 $user }}
  fsGroup: {{ int64 $user }}
  {{- end }}
  seccompProfile: { type: RuntimeDefault }
{{- with $.Values.imagePullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
{{- with $.Values.nodeSelector }}
nodeSelector: {{ toJson . }}
{{- end }}
{{- with $.Values.tolerations }}
tolerations: {{ toJson . }}
{{- end }}
{{- end }}

{{- define "longhaul.containerSettings" -}}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }
{{- end }}

{{/* Resources for the hooks and the test, because a quota refuses a pod that has none. */}}
{{- define "longhaul.smallResources" -}}
resources:
  requests: { cpu: 10m, memory: 64Mi }
  limits: { memory: 256Mi }
{{- end }}

{{/* Takes (list VARIABLE SECRET KEY). */}}
{{- define "longhaul.secretVariable" -}}
- name: {{ index . 0 }}
  valueFrom:
    secretKeyRef: { name: {{ index . 1 | quote }}, key: {{ index . 2 | quote }} }
{{- end }}
