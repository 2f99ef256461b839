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
    - ports: [{ port: 8420, protocol: TCP }]
    {{- end }}
    # Any pod except an agent may read the metrics.
    - ports: [{ port: 9464, protocol: TCP }]
      from:
        - namespaceSelector: {}
          podSelector:
            matchExpressions:
              - { key: app.kubernetes.io/managed-by, operator: NotIn, values: [longhaul] }
{{- end }}
{{- end }}
