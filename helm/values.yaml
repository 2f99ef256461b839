# docs/deployment.md walks through these values. No value holds a secret: it names a Secret in the release's namespace instead.

# Required. The image built from the Dockerfile's `server` target, with its tag.
image: ''
# Names of Secrets for pulling the chart's images. Agents have their own, under agents.pod.image_pull_secrets.
imagePullSecrets: []
# The user and group of the chart's own pods; empty for each image's own. `assigned` leaves them to the cluster, as
# OpenShift requires. Agents have theirs under agents.pod.run_as_user.
runAsUser: ''

# NOT FOR PRODUCTION: single copies of Temporal's dev server, PostgreSQL and SeaweedFS, without TLS or backups.
evaluation:
  # Runs all three, in place of the `temporal`, `database` and `s3` settings.
  enabled: false
  # The class of their three volumes; empty for the cluster's default.
  storageClass: ''
  # The size of each volume.
  volumeSize: 5Gi
  # Lets Temporal's UI start, signal, cancel, terminate and reset workflows. It has no login.
  temporalUiWrites: false
  # An image with `temporal` on its PATH.
  temporalImage: temporalio/temporal:1.9.1
  # An image with `initdb` and `postgres` on its PATH, and a user 999.
  postgresImage: postgres:17-bookworm
  # An image with `weed` on its PATH.
  s3Image: chrislusf/seaweedfs:4.48

keys:
  # A Secret with LONGHAUL_API_KEY and LONGHAUL_SECRET_KEY, and optionally LONGHAUL_OLD_SECRET_KEYS and
  # CALLBACK_SIGNING_KEY. If empty, the first install makes one, which no upgrade, rollback or uninstall touches.
  existingSecret: ''

temporal:
  # The front end, as host:port.
  address: ''
  # The Temporal namespace, which must exist.
  namespace: default
  # The URL at which people reach Temporal's web UI, for the link in each task's record.
  uiUrl: ''
  apiKey:
    # A Secret with an API key, as for Temporal Cloud. Needs tls.enabled.
    existingSecret: ''
    # The key's name in that Secret.
    key: api-key
  tls:
    # Connects with TLS.
    enabled: false
    # The name in the server's certificate, if it is not the address's host.
    serverName: ''
    # A Secret with ca.crt, for a server whose certificate is from a private CA.
    caSecret: ''
    # A Secret with tls.crt and tls.key, for mutual TLS.
    clientSecret: ''

database:
  # A Secret with PostgreSQL's postgres:// URL.
  existingSecret: ''
  # The URL's name in that Secret.
  key: url
  # Behind PgBouncer in transaction mode: the name, in that Secret, of a second URL that connects directly.
  listenKey: ''

s3:
  # The store's URL, without a path.
  endpoint: ''
  # The URL at which agents reach the store, if that differs.
  agentEndpoint: ''
  # The bucket. Longhaul creates it if it is missing.
  bucket: longhaul
  # The bucket's region.
  region: us-east-1
  # `keys` reads existingSecret; `iam` uses the pods' cloud identity (see serviceAccountAnnotations).
  credentials: keys
  # A Secret with access-key and secret-key.
  existingSecret: ''

agents:
  # Required. The image built from the Dockerfile's `agent` target, with its tag.
  image: ''
  # Where agents may run; the first is the default. Each must exist, and serve no other release.
  # Empty means the release's own namespace.
  namespaces: []
  # The images that a task may name, with * as a wildcard. Empty allows any; agents.image is always allowed.
  allowedImages: []
  # The cluster Secrets that a task or an agent may name, with * as a wildcard. Empty allows none.
  allowedSecrets: []
  # Settings for every agent pod: node_selector, tolerations, affinity, runtime_class_name, priority_class_name,
  # image_pull_secrets, service_account, labels, annotations, volumes, volume_mounts, run_as_user, read_only_root,
  # scratch, default_resources and max_resources.
  pod: {}

api:
  # Ignored while autoscaling is on.
  replicas: 2
  # The container's requests and limits.
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { memory: 1Gi }
  autoscaling:
    # Scales on CPU use; needs the cluster's metrics server.
    enabled: false
    # The minimum number of replicas.
    minReplicas: 2
    # The maximum number of replicas. Each holds up to 11 database connections.
    maxReplicas: 6
    # The average use to aim for, as a percentage of the CPU request.
    cpuPercent: 200

# The same settings as `api`.
worker:
  replicas: 2
  resources:
    requests: { cpu: 100m, memory: 512Mi }
    limits: { memory: 2Gi }
  autoscaling:
    enabled: false
    minReplicas: 2
    maxReplicas: 6
    cpuPercent: 200

# Limits and other settings from docs/reference/settings.md, such as `LONGHAUL_MAX_CONCURRENT: 20`.
# With an Ingress, LONGHAUL_PUBLIC_URL defaults to its address.
settings: {}
# More variables for the API and the worker, as in a container's `env`.
extraEnv: []
# More volumes for the API and the worker, such as one with the database's CA certificate.
extraVolumes: []
# Where to mount extraVolumes.
extraVolumeMounts: []
# Annotations for the service accounts of the API and the worker, such as one that grants a cloud identity.
serviceAccountAnnotations: {}
# Annotations for the pods of the API and the worker.
podAnnotations: {}
# Which nodes may run the chart's own pods. Agents have theirs under agents.pod.
nodeSelector: {}
# The taints that the chart's own pods tolerate.
tolerations: []

# More objects to install, such as a load balancer's configuration. Their namespace defaults to the release's.
extraObjects: []

service:
  # Annotations for the API's Service, such as GKE's for its load balancer.
  annotations: {}

ingress:
  # Publishes the API.
  enabled: false
  # The host name.
  host: ''
  # The ingress class; empty for the cluster's default.
  className: ''
  # A Secret with the host's certificate.
  tlsSecret: ''
  # Annotations for the ingress controller. Yours are added to these, which only ingress-nginx reads.
  annotations:
    # nginx refuses a body over 1 MiB by default. The API has its own limits.
    nginx.ingress.kubernetes.io/proxy-body-size: '0'
    # An upload passes straight through, instead of filling the controller's disk first.
    nginx.ingress.kubernetes.io/proxy-request-buffering: 'off'
    # A chat call without a stream is silent until its task ends.
    nginx.ingress.kubernetes.io/proxy-read-timeout: '3600'

networkPolicy:
  # Confines agents, and closes the chart's pods to all but their callers. The cluster's network must enforce policies.
  enabled: true
  # Lets Istio's ambient mode through: its tunnel on port 15008, and its source addresses for probes.
  istioAmbient: false
  # More ranges to close to agents: any public one that holds your pods, nodes, Temporal or database.
  closedCidrs: []
  # Ranges that are closed to agents, except for DNS. Helm replaces a list as a whole, so a range that you leave out is
  # open. Link-local addresses are always closed.
  privateCidrs: [10.0.0.0/8, 172.16.0.0/12, 192.168.0.0/16, 100.64.0.0/10, 'fc00::/7']
  # Model endpoints that stay open to an agent without the internet, as { cidr, port }. The port defaults to 443.
  modelEndpoints: []
  # NetworkPolicy egress rules for every agent, with or without the internet: a private store, a proxy, a service.
  agentEgress: []
  # NetworkPolicy ingress rules for agents that serve a port. By default nothing reaches an agent.
  agentIngress: []

monitoring:
  # A ServiceMonitor, for the Prometheus Operator.
  serviceMonitor: false
  # A PrometheusRule with the alerts in files/alerts.yaml.
  alerts: false
  # A ConfigMap with files/dashboard.json, labelled for Grafana's sidecar.
  dashboard: false
  # Labels for all three, by which Prometheus selects them.
  labels: {}
