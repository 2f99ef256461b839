# OpenShift, under its restricted-v2 constraint. Copy this file and replace its example names.
# It is rendered and checked against a local Kubernetes. It has not been run on OpenShift. See docs/managed-services.md.

# OpenShift gives each pod a user and a group from its namespace's range, and refuses any other.
runAsUser: assigned
agents:
  namespaces: [longhaul-agents]
  pod: { run_as_user: assigned }

temporal:
  address: temporal.example.com:7233
  namespace: longhaul
  tls: { enabled: true }

database: { existingSecret: database }

s3:
  endpoint: https://s3.example.com
  bucket: longhaul
  existingSecret: s3

networkPolicy:
  agentEgress:
    # OpenShift's resolvers listen on port 5353, in a namespace of their own.
    - to: [{ namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: openshift-dns } } }]
      ports: [{ port: 5353, protocol: UDP }, { port: 5353, protocol: TCP }]

# OpenShift makes a Route from the Ingress.
ingress:
  enabled: true
  host: longhaul.apps.example.com
  annotations:
    route.openshift.io/termination: edge
    # A chat call without a stream is silent until its task ends.
    haproxy.router.openshift.io/timeout: 1h

settings:
  # The router holds the certificate, so the chart cannot tell that the address is https.
  LONGHAUL_PUBLIC_URL: https://longhaul.apps.example.com
