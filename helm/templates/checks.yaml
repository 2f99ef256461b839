{{- /* Renders nothing. It refuses missing and contradictory values here, since a schema's errors cannot name the fix. */}}
{{- $v := .Values }}
{{- $tls := $v.temporal.tls }}
{{- $faults := list }}

{{- if not $v.image }}
  {{- $faults = append $faults "Set image to the server image that you built; docs/deployment.md has the commands." }}
{{- end }}
{{- if not $v.agents.image }}
  {{- $faults = append $faults "Set agents.image to the agent image that you built." }}
{{- end }}

{{- $needed := dict "temporal.address" $v.temporal.address "database.existingSecret" $v.database.existingSecret "s3.endpoint" $v.s3.endpoint }}
{{- $iam := eq $v.s3.credentials "iam" }}
{{- if $v.evaluation.enabled }}
  {{- $optional := dict "database.listenKey" $v.database.listenKey "temporal.tls.enabled" $tls.enabled "temporal.apiKey.existingSecret" $v.temporal.apiKey.existingSecret "s3.agentEndpoint" $v.s3.agentEndpoint "s3.existingSecret" $v.s3.existingSecret "s3.credentials" $iam }}
  {{- range $key, $value := merge $optional $needed }}
    {{- if $value }}
      {{- $faults = append $faults (printf "evaluation.enabled runs its own servers: remove %s, or set evaluation.enabled=false." $key) }}
    {{- end }}
  {{- end }}
{{- else }}
  {{- range $key, $value := $needed }}
    {{- if not $value }}
      {{- $faults = append $faults (printf "Set %s, or set evaluation.enabled=true to try Longhaul with its own servers." $key) }}
    {{- end }}
  {{- end }}
  {{- if and $iam $v.s3.existingSecret }}
    {{- $faults = append $faults "s3.credentials=iam uses no keys: remove s3.existingSecret, or set s3.credentials=keys." }}
  {{- else if not (or $iam $v.s3.existingSecret) }}
    {{- $faults = append $faults "Set s3.existingSecret, or set s3.credentials=iam to use the pods' cloud identity." }}
  {{- end }}
{{- end }}
{{- if and (not $tls.enabled) (or $tls.serverName $tls.caSecret $tls.clientSecret $v.temporal.apiKey.existingSecret) }}
  {{- $faults = append $faults "Temporal's certificates, server name and API key need TLS: set temporal.tls.enabled=true." }}
{{- end }}

{{- range $process := list "api" "worker" }}
  {{- with get $v $process }}
    {{- if and .autoscaling.enabled (gt (int .autoscaling.minReplicas) (int .autoscaling.maxReplicas)) }}
      {{- $faults = append $faults (printf "Raise %s.autoscaling.maxReplicas to at least minReplicas." $process) }}
    {{- end }}
    {{- if and .autoscaling.enabled (not (dig "resources" "requests" "cpu" "" .)) }}
      {{- $faults = append $faults (printf "Autoscaling measures against the CPU request: set %s.resources.requests.cpu." $process) }}
    {{- end }}
  {{- end }}
{{- end }}

{{- if and $v.ingress.enabled (not $v.ingress.host) }}
  {{- $faults = append $faults "Set ingress.host, or set ingress.enabled=false." }}
{{- end }}
{{- if not $v.networkPolicy.enabled }}
  {{- if or $v.networkPolicy.modelEndpoints $v.networkPolicy.agentEgress $v.networkPolicy.agentIngress (eq (dig "labels" "longhaul.dev/internet" "" $v.agents.pod) "false") }}
    {{- $faults = append $faults "modelEndpoints, agentEgress, agentIngress and the label longhaul.dev/internet need policies: set networkPolicy.enabled=true." }}
  {{- end }}
{{- end }}

{{- $ownVariables := list }}
{{- range include "longhaul.environment" . | fromYamlArray }}
  {{- $ownVariables = append $ownVariables .name }}
{{- end }}
{{- range $v.extraEnv }}
  {{- if has .name $ownVariables }}
    {{- $faults = append $faults (printf "The chart sets %s: remove it from extraEnv, and use its setting in values.yaml." .name) }}
  {{- end }}
{{- end }}

{{- if include "longhaul.agentNamespaces" . | splitList "," | has .Release.Namespace }}
  {{- $ownSecrets := list (include "longhaul.keysSecret" .) $v.database.existingSecret $v.s3.existingSecret $v.temporal.apiKey.existingSecret $tls.clientSecret $v.ingress.tlsSecret }}
  {{- if $v.evaluation.enabled }}
    {{- $ownSecrets = append $ownSecrets (printf "%s-evaluation" (include "longhaul.name" .)) }}
  {{- end }}
  {{- range $pattern := $v.agents.allowedSecrets }}
    {{- range compact $ownSecrets }}
      {{- if regexMatch (printf "^%s$" (regexQuoteMeta $pattern | replace "\\*" ".*")) . }}
        {{- $faults = append $faults (printf "agents.allowedSecrets would let agents read %s: narrow '%s', or move them with agents.namespaces." . $pattern) }}
      {{- end }}
    {{- end }}
  {{- end }}
{{- end }}

{{- if $faults }}
  {{- fail (printf "\n\n- %s" (join "\n- " $faults)) }}
{{- end }}
