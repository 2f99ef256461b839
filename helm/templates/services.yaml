apiVersion: v1
kind: Service
metadata:
  name: {{ include "longhaul.name" . }}
  namespace: {{ quote .Release.Namespace }}
  labels:
    {{- include "longhaul.labels" (list . "api") | nindent 4 }}
  {{- with (.Values.service).annotations }}
  annotations: {{ toJson . }}
  {{- end }}
spec:
  selector:
    {{- include "longhaul.selector" (list . "api") | nindent 4 }}
  ports:
    - { name: http, port: 8420, targetPort: http }
---
# Lists every pod with a metrics port, for Prometheus.
apiVersion: v1
kind: Service
metadata:
  {{- include "longhaul.metadata" (list . "metrics") | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: longhaul
    app.kubernetes.io/instance: {{ quote .Release.Name }}
  ports:
    - { name: metrics, port: 9464, targetPort: metrics }
