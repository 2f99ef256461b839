{{/*
A hook that runs files/COMPONENT.mjs with rights that last only as long as it does. Takes a dict of
  root, component, events, plan (the script's input), rules (a list for each namespace).
*/}}
{{- define "longhaul.hookJob" -}}
{{- $component := list .root .component }}
{{- $name := printf "%s-%s" (include "longhaul.name" .root) .component }}
{{- $annotations := dict "helm.sh/hook" .events "helm.sh/hook-weight" "0" "helm.sh/hook-delete-policy" "before-hook-creation,hook-succeeded,hook-failed" }}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "longhaul.metadata" $component | nindent 2 }}
  annotations: {{ toJson $annotations }}
{{- range $namespace, $rules := .rules }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: {{ $name }}
  namespace: {{ quote $namespace }}
  annotations: {{ toJson $annotations }}
rules: {{ toJson $rules }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: {{ $name }}
  namespace: {{ quote $namespace }}
  annotations: {{ merge (dict "helm.sh/hook-weight" "1") $annotations | toJson }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }} }
subjects:
  - { kind: ServiceAccount, name: {{ $name }}, namespace: {{ quote $.root.Release.Namespace }} }
{{- end }}
---
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "longhaul.metadata" $component | nindent 2 }}
  annotations:
    helm.sh/hook: {{ .events }}
    helm.sh/hook-weight: "2"
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 3
  activeDeadlineSeconds: 600
  # A failed Job stays long enough for its log to be read.
  ttlSecondsAfterFinished: 3600
  template:
    metadata:
      labels:
        {{- include "longhaul.labels" $component | nindent 8 }}
    spec:
      {{- include "longhaul.podSettings" (list .root 1000) | nindent 6 }}
      serviceAccountName: {{ $name }}
      restartPolicy: Never
      containers:
        - name: {{ .component }}
          image: {{ quote .root.Values.image }}
          command:
            - node
            - --input-type=module
            - --eval
            - |
              {{- .root.Files.Get "files/call-kubernetes.mjs" | nindent 14 }}
              {{- .root.Files.Get (printf "files/%s.mjs" .component) | nindent 14 }}
          env:
            - { name: NODE_EXTRA_CA_CERTS, value: /var/run/secrets/kubernetes.io/serviceaccount/ca.crt }
            - { name: PLAN, value: {{ toJson .plan | quote }} }
          {{- include "longhaul.containerSettings" .root | nindent 10 }}
          {{- include "longhaul.smallResources" .root | nindent 10 }}
{{- end }}

{{/*
Not empty when Helm itself installs the chart. `helm template` prints hooks like any other object, and whatever applies
its output would run them at once. It has no cluster, so only there does a lookup return nothing, not even an empty list.
*/}}
{{- define "longhaul.helmRunsHooks" -}}
{{- if lookup "v1" "ServiceAccount" .Release.Namespace "" }}true{{ end }}
{{- end }}
