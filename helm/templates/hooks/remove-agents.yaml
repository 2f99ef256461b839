{{- define "longhaul.removeAgentsRules" }}
- { apiGroups: [""], resources: [pods, secrets], verbs: [deletecollection] }
- { apiGroups: [rbac.authorization.k8s.io], resources: [rolebindings], resourceNames: [longhaul-worker], verbs: [delete] }
{{- end }}

{{- $name := include "longhaul.name" . }}
{{- $own := .Release.Namespace }}
{{- $namespaces := include "longhaul.agentNamespaces" . | splitList "," }}
{{- $rules := dict $own list }}
{{- range $namespaces }}
  {{- $_ := set $rules . (include "longhaul.removeAgentsRules" $ | fromYamlArray) }}
{{- end }}

{{- /* Helm does not remove the objects that hooks created, so this hook does. */}}
{{- $leftovers := list }}
{{- range $kind, $object := dict "pods" (printf "%s-test" $name) "secrets" (printf "%s-evaluation" $name) }}
  {{- $leftovers = append $leftovers (printf "/api/v1/namespaces/%s/%s/%s" $own $kind $object) }}
  {{- $rule := dict "apiGroups" (list "") "resources" (list $kind) "resourceNames" (list $object) "verbs" (list "delete") }}
  {{- $_ := set $rules $own (append (get $rules $own) $rule) }}
{{- end }}

{{- if include "longhaul.helmRunsHooks" . }}
{{ include "longhaul.hookJob" (dict "root" . "component" "remove-agents" "events" "pre-delete"
  "plan" (dict "namespaces" $namespaces "leftovers" $leftovers) "rules" $rules) }}
{{- end }}
