{{/*
One evaluation server: its volume, Deployment, Service and policy. Takes a dict of
  root, component, user, container (YAML), ports (by name), port (the one that Longhaul calls), public (agents call it too),
  sidecar (YAML).
*/}}
{{- define "longhaul.evaluationServer" -}}
{{- $component := list .root .component -}}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "longhaul.metadata" $component | nindent 2 }}
spec:
  accessModes: [ReadWriteOnce]
  {{- with .root.Values.evaluation.storageClass }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests: { storage: {{ quote .root.Values.evaluation.volumeSize }} }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "longhaul.metadata" $component | nindent 2 }}
spec:
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels:
      {{- include "longhaul.selector" $component | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "longhaul.labels" $component | nindent 8 }}
    spec:
      {{- include "longhaul.podSettings" (list .root .user) | nindent 6 }}
      automountServiceAccountToken: false
      containers:
        - name: {{ .component }}
          {{- .container | trim | nindent 10 }}
          {{- include "longhaul.containerSettings" .root | nindent 10 }}
          resources:
            requests: { cpu: 50m, memory: 256Mi }
            limits: { memory: 2Gi }
          readinessProbe:
            tcpSocket: { port: {{ .port }} }
            periodSeconds: 3
            timeoutSeconds: 5
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: tmp, mountPath: /tmp }
        {{- with .sidecar }}
        - {{ trim . | indent 10 | trim }}
        {{- end }}
      volumes:
        - name: data
          persistentVolumeClaim: { claimName: {{ include "longhaul.name" .root }}-{{ .component }} }
        - { name: tmp, emptyDir: {} }
---
apiVersion: v1
kind: Service
metadata:
  {{- include "longhaul.metadata" $component | nindent 2 }}
spec:
  selector:
    {{- include "longhaul.selector" $component | nindent 4 }}
  ports:
    {{- range $name, $port := .ports }}
    - { name: {{ $name }}, port: {{ $port }} }
    {{- end }}
{{- if .root.Values.networkPolicy.enabled }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "longhaul.metadata" $component | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "longhaul.selector" $component | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports: {{ include "longhaul.policyPorts" (list .root .port) }}
      {{- if not .public }}
      from:
        {{- range $caller := list "api" "worker" }}
        - podSelector:
            matchLabels:
              {{- include "longhaul.selector" (list $.root $caller) | nindent 14 }}
        {{- end }}
      {{- end }}
    {{- include "longhaul.probeRule" .root | nindent 4 }}
{{- end }}
{{- end }}
