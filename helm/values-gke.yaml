# Google Kubernetes Engine, with Cloud SQL, Cloud Storage and Google's load balancer. Copy this file and replace its example names.
# It is rendered and checked against a local Kubernetes. It has not been run on GKE. See docs/managed-services.md.

temporal:
  address: temporal.example.com:7233
  namespace: longhaul
  tls: { enabled: true }

# End the URL with ?sslmode=verify-ca, since Cloud SQL's certificate does not name its address.
database: { existingSecret: database }
extraEnv: [{ name: PGSSLROOTCERT, value: /etc/cloud-sql/server-ca.pem }]
extraVolumes: [{ name: cloud-sql-ca, configMap: { name: cloud-sql-ca } }]
extraVolumeMounts: [{ name: cloud-sql-ca, mountPath: /etc/cloud-sql, readOnly: true }]

# The Secret holds a service account's HMAC key. Create the bucket first.
s3:
  endpoint: https://storage.googleapis.com
  region: auto
  bucket: example-longhaul
  existingSecret: s3

agents:
  namespaces: [longhaul-agents]
  pod:
    # GKE Sandbox. A Standard cluster needs a node pool that has it.
    runtime_class_name: gvisor
    # Autopilot gives a pod 1 GiB of disk unless it asks for more.
    default_resources: { cpu: '1', memory: 2Gi, ephemeral-storage: 10Gi }

networkPolicy:
  # Newer clusters take the addresses of Services from this public range.
  closedCidrs: [34.118.224.0/20]
  # NodeLocal DNSCache and Cloud DNS answer at link-local addresses. Only port 53 is opened.
  agentEgress:
    - to: [{ ipBlock: { cidr: 169.254.20.10/32 } }, { ipBlock: { cidr: 169.254.169.254/32 } }]
      ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]

ingress:
  enabled: true
  host: longhaul.example.com
  tlsSecret: longhaul-tls
  annotations:
    kubernetes.io/ingress.class: gce
    kubernetes.io/ingress.allow-http: 'false'

service:
  annotations:
    cloud.google.com/neg: '{"ingress": true}'
    cloud.google.com/backend-config: '{"default": "longhaul"}'

extraObjects:
  - apiVersion: cloud.google.com/v1
    kind: BackendConfig
    metadata: { name: longhaul }
    spec:
      # This limits a whole response, and its default of 30 s would cut streams and downloads.
      timeoutSec: 86400
      healthCheck: { type: HTTP, requestPath: /healthz, port: 8420 }

settings:
  # Google's proxies, and then your load balancer's own address.
  LONGHAUL_TRUSTED_PROXIES: 35.191.0.0/16,130.211.0.0/22,203.0.113.10
