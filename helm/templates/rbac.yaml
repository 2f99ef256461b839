{{- range list "api" "worker" }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "longhaul.metadata" (list $ .) | nindent 2 }}
  {{- with $.Values.serviceAccountAnnotations }}
  annotations: {{ toJson . }}
  {{- end }}
automountServiceAccountToken: false
{{- end }}
{{- range include "longhaul.agentNamespaces" . | splitList "," }}
---
# The name is fixed so that Helm refuses a second release here: policies and uninstalling cover all of a namespace's agents.
# This Role owns the agents' pods and Secrets, so Kubernetes removes them with it even where no hook runs.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: longhaul-worker
  namespace: {{ quote . }}
  labels:
    {{- include "longhaul.labels" (list $ "worker") | nindent 4 }}
rules:
  - { apiGroups: [""], resources: [pods], verbs: [create, get, list, watch, patch, delete] }
  - { apiGroups: [""], resources: [pods/log], verbs: [get] }
  - { apiGroups: [""], resources: [secrets], verbs: [create, delete] }
  - { apiGroups: [rbac.authorization.k8s.io], resources: [roles], resourceNames: [longhaul-worker], verbs: [get] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: longhaul-worker
  namespace: {{ quote . }}
  labels:
    {{- include "longhaul.labels" (list $ "worker") | nindent 4 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: longhaul-worker }
subjects:
  - { kind: ServiceAccount, name: {{ include "longhaul.name" $ }}-worker, namespace: {{ quote $.Release.Namespace }} }
{{- end }}
