# Amazon EKS, with RDS, S3 and an Application Load Balancer. Copy this file and replace its example names.
# It is rendered and checked against a local Kubernetes. It has not been run on EKS. See docs/managed-services.md.

temporal:
  address: temporal.example.com:7233
  namespace: longhaul
  tls: { enabled: true }

# End the URL with ?sslmode=verify-full. The ConfigMap holds Amazon's certificates for RDS.
database: { existingSecret: database }
extraEnv: [{ name: PGSSLROOTCERT, value: /etc/rds/global-bundle.pem }]
extraVolumes: [{ name: rds-ca, configMap: { name: rds-ca } }]
extraVolumeMounts: [{ name: rds-ca, mountPath: /etc/rds, readOnly: true }]

s3:
  endpoint: https://s3.eu-west-1.amazonaws.com
  region: eu-west-1
  bucket: example-longhaul
  credentials: iam
# The role must trust the service accounts of both the API and the worker.
serviceAccountAnnotations:
  eks.amazonaws.com/role-arn: arn:aws:iam::111122223333:role/longhaul

agents:
  namespaces: [longhaul-agents]
  pod:
    # An autoscaler sizes its nodes by what pods ask for.
    default_resources: { cpu: '1', memory: 2Gi, ephemeral-storage: 10Gi }

ingress:
  enabled: true
  host: longhaul.example.com
  className: alb
  annotations:
    alb.ingress.kubernetes.io/scheme: internal
    alb.ingress.kubernetes.io/target-type: ip
    alb.ingress.kubernetes.io/listen-ports: '[{"HTTPS": 443}]'
    alb.ingress.kubernetes.io/healthcheck-path: /healthz
    # A chat call without a stream is silent until its task ends.
    alb.ingress.kubernetes.io/load-balancer-attributes: idle_timeout.timeout_seconds=3600

settings:
  # The load balancer holds the certificate, so the chart cannot tell that the address is https.
  LONGHAUL_PUBLIC_URL: https://longhaul.example.com
  # The load balancer's subnets. Keep pods out of them, or an agent could name any address as its own.
  LONGHAUL_TRUSTED_PROXIES: 10.0.0.0/24,10.0.1.0/24
