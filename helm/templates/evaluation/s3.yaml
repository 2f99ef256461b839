{{- define "longhaul.s3Container" }}
image: {{ quote .Values.evaluation.s3Image }}
command:
  - weed
  - -logtostderr=true
  - server
  - -dir=/data
  # Only the S3 gateway asks for a key, so the other parts stay on loopback.
  - -ip=127.0.0.1
  - -s3
  - -s3.ip.bind=0.0.0.0
  - -s3.port.iceberg=0
  - -s3.port.lance=0
  - -master.telemetry=false
  # Otherwise a restarted master waits for a leader election to time out, although it is the only master.
  - -master.electionTimeout=1s
  - -master.volumeSizeLimitMB=256
  - -volume.max=1000
  - -volume.preStopSeconds=0
env:
  - { name: WEED_MASTER_VOLUME_GROWTH_COPY_1, value: "1" }
  - { name: AWS_ACCESS_KEY_ID, value: longhaul }
  {{- include "longhaul.secretVariable" (list "AWS_SECRET_ACCESS_KEY" (printf "%s-evaluation" (include "longhaul.name" .)) "s3-secret-key") | nindent 2 }}
{{- end }}

{{- if .Values.evaluation.enabled }}
{{ include "longhaul.evaluationServer" (dict "root" . "component" "s3" "user" 1000 "port" 8333 "public" true
  "ports" (dict "s3" 8333) "container" (include "longhaul.s3Container" .)) }}
{{- end }}
