{{- if .Values.networkPolicy.enabled }}
{{- $policy := .Values.networkPolicy }}
{{- /* Clouds serve a node's credentials at link-local addresses, and at these two others (Azure, and AWS over IPv6). */}}
{{- $closed4 := list "169.254.0.0/16" "168.63.129.16/32" }}
{{- $closed6 := list "fe80::/10" "fd00:ec2::/32" }}
{{- range concat $policy.privateCidrs $policy.closedCidrs }}
  {{- if contains ":" . }}{{ $closed6 = append $closed6 . }}{{ else }}{{ $closed4 = append $closed4 . }}{{ end }}
{{- end }}
{{- $reachable := dict "api" 8420 }}
{{- if .Values.evaluation.enabled }}{{ $_ := set $reachable "s3" 8333 }}{{ end }}
{{- range include "longhaul.agentNamespaces" . | splitList "," }}
---
# Every agent may reach these destinations. An agent labelled longhaul.dev/internet=false may reach nothing else.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: longhaul-agents
  namespace: {{ quote . }}
  labels:
    {{- include "longhaul.labels" (list $ "agent") | nindent 4 }}
  annotations:
    # Argo CD would delete this policy while agents are still stopping.
    argocd.argoproj.io/sync-options: Delete=false
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/managed-by: longhaul, app.kubernetes.io/component: agent }
  policyTypes: [Ingress, Egress]
  {{- with $policy.agentIngress }}
  ingress: {{ toJson . }}
  {{- end }}
  egress:
    # Clusters label their resolvers in many ways, and some run them outside any pod.
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
      to:
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: kube-system }
        {{- range $policy.privateCidrs }}
        - ipBlock: { cidr: {{ quote . }} }
        {{- end }}
    {{- range $component, $port := $reachable }}
    - ports: {{ include "longhaul.policyPorts" (list $ $port) }}
      to:
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: {{ quote $.Release.Namespace }} }
          podSelector:
            matchLabels:
              {{- include "longhaul.selector" (list $ $component) | nindent 14 }}
    {{- end }}
    {{- range $policy.modelEndpoints }}
    - ports: [{ port: {{ .port | default 443 | int }}, protocol: TCP }]
      to: [{ ipBlock: { cidr: {{ quote .cidr }} } }]
    {{- end }}
    {{- range $policy.agentEgress }}
    - {{ toJson . }}
    {{- end }}
---
# Policies can only allow traffic, so the label closes the internet by excluding the pod from this policy.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: longhaul-agents-internet
  namespace: {{ quote . }}
  labels:
    {{- include "longhaul.labels" (list $ "agent") | nindent 4 }}
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/managed-by: longhaul, app.kubernetes.io/component: agent }
    matchExpressions:
      - { key: longhaul.dev/internet, operator: NotIn, values: ["false"] }
  policyTypes: [Egress]
  egress:
    - to:
        - ipBlock: { cidr: 0.0.0.0/0, except: {{ uniq $closed4 | toJson }} }
        - ipBlock: { cidr: "::/0", except: {{ uniq $closed6 | toJson }} }
{{- end }}
{{- end }}
