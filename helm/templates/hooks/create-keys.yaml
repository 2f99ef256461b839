{{- $name := include "longhaul.name" . }}
{{- $namespace := .Release.Namespace }}
{{- /* Without a cluster every lookup is empty. The Job then always runs, and makes the same checks. */}}
{{- $missing := dict }}
{{- $keys := include "longhaul.keysSecret" . }}
{{- if not (or .Values.keys.existingSecret (lookup "v1" "Secret" $namespace $keys)) }}
  {{- if lookup "apps/v1" "Deployment" $namespace (printf "%s-api" $name) }}
    {{- fail (printf "\n\nThe Secret %s is missing, and new keys could not open what is stored. Restore it, or set keys.existingSecret." $keys) }}
  {{- end }}
  {{- $_ := set $missing $keys (dict "keys" (list "LONGHAUL_API_KEY" "LONGHAUL_SECRET_KEY") "user" (printf "%s-api" $name)) }}
{{- end }}
{{- $passwords := printf "%s-evaluation" $name }}
{{- if and .Values.evaluation.enabled (not (lookup "v1" "Secret" $namespace $passwords)) }}
  {{- $_ := set $missing $passwords (dict "keys" (list "postgres-password" "s3-secret-key") "user" (printf "%s-postgres" $name)) }}
{{- end }}

{{- if $missing }}
{{- $labels := include "longhaul.selector" (list . "keys") | fromYaml }}
{{- $rule := dict "apiGroups" (list "") "resources" (list "secrets") "verbs" (list "create") }}
{{- $users := list (printf "%s-api" $name) (printf "%s-postgres" $name) }}
{{- $look := dict "apiGroups" (list "apps") "resources" (list "deployments") "resourceNames" $users "verbs" (list "get") }}
{{ include "longhaul.hookJob" (dict "root" . "component" "create-keys" "events" "pre-install,pre-upgrade"
  "plan" (dict "namespace" $namespace "labels" $labels "secrets" $missing) "rules" (dict $namespace (list $rule $look))) }}
{{- end }}
