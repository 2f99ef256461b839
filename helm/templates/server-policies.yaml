{{- if .Values.networkPolicy.enabled }}
{{- range list "api" "worker" }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "longhaul.metadata" (list $ .) | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "longhaul.selector" (list $ .) | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    {{- if eq . "api" }}
    - ports: {{ include "longhaul.policyPorts" (list $ 8420) }}
    {{- end }}
    # Any pod except an agent may read the metrics.
    - ports: {{ include "longhaul.policyPorts" (list $ 9464) }}
      from:
        - namespaceSelector: {}
          podSelector:
            matchExpressions:
              - { key: app.kubernetes.io/managed-by, operator: NotIn, values: [longhaul] }
    {{- include "longhaul.probeRule" $ | nindent 4 }}
{{- end }}
{{- end }}
