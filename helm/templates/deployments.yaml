{{- range $process := list "api" "worker" }}
{{- $values := get $.Values $process }}
{{- $component := list $ $process }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "longhaul.metadata" $component | nindent 2 }}
spec:
  {{- if not $values.autoscaling.enabled }}
  replicas: {{ $values.replicas }}
  {{- end }}
  # A pod that fails just after it starts must not replace one that works.
  minReadySeconds: 5
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 100% }
  selector:
    matchLabels:
      {{- include "longhaul.selector" $component | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "longhaul.labels" $component | nindent 8 }}
      {{- with $.Values.podAnnotations }}
      annotations: {{ toJson . }}
      {{- end }}
    spec:
      {{- include "longhaul.podSettings" (list $ 1000) | nindent 6 }}
      serviceAccountName: {{ include "longhaul.name" $ }}-{{ $process }}
      automountServiceAccountToken: {{ eq $process "worker" }}
      # The worker drains in up to 40 s, the API in 10 s.
      terminationGracePeriodSeconds: {{ eq $process "worker" | ternary 50 25 }}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "longhaul.selector" $component | nindent 14 }}
      containers:
        - name: {{ $process }}
          image: {{ quote $.Values.image }}
          args: [{{ $process }}]
          {{- include "longhaul.containerSettings" $ | nindent 10 }}
          resources: {{ toJson $values.resources }}
          env:
            {{- include "longhaul.environment" $ | nindent 12 }}
            {{- range $.Values.extraEnv }}
            - {{ toJson . }}
            {{- end }}
          ports:
            - { name: metrics, containerPort: 9464 }
            {{- if eq $process "api" }}
            - { name: http, containerPort: 8420 }
            {{- end }}
          startupProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 90
          livenessProbe:
            httpGet: { path: /healthz, port: metrics }
            timeoutSeconds: 5
            failureThreshold: 6
          {{- if eq $process "api" }}
          # With /readyz, an outage of Temporal or the store would make every replica unready, and cut off running agents.
          readinessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 3
            timeoutSeconds: 5
          # Wait, because requests keep arriving until every node has removed this pod from its endpoints.
          lifecycle:
            preStop:
              exec: { command: [sleep, "5"] }
          {{- end }}
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
            {{- range $.Values.extraVolumeMounts }}
            - {{ toJson . }}
            {{- end }}
      volumes:
        - { name: tmp, emptyDir: {} }
        {{- range $.Values.extraVolumes }}
        - {{ toJson . }}
        {{- end }}
{{- end }}
