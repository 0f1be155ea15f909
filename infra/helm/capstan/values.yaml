# One release to a namespace: the Services are named as the certificate names them.

image:
  # Where you pushed the image of infra/Dockerfile.
  repository: ''
  # Default: the chart's appVersion.
  tag: ''
  pullSecrets: []

# The URL at which clients reach Capstan.
publicUrl: ''

# Secrets that you make. docs/deployment.md lists their keys.
secrets:
  settings: capstan
  files: capstan-files

# More settings for every process, as variables. A list, such as CAPSTAN_OIDC_ISSUERS, may be written as YAML.
settings:
  CAPSTAN_EVENTS_REPLICAS: '3'

# Secret settings for every process, such as `- secretRef: { name: capstan-issuers }`.
envFrom: []

proxy:
  # Such as http://proxy.example.com:3128. If it has a password, leave this empty and set HTTPS_PROXY and HTTP_PROXY
  # through `envFrom`.
  url: ''
  # What is reached directly, such as .example.com or 10.0.0.0/8. The cluster's `.svc` names always are.
  noProxy: []

# A ConfigMap that holds your company's CA, which every outbound connection then trusts too.
ca:
  configMap: ''
  key: ca.crt

# Gives the policy service a token of a service account with no role, with which it reads the cluster's signing keys.
kubernetesIssuer:
  enabled: true

# Lets the gateway run backends in sandboxes. It needs Kubernetes 1.33, and a namespace that admits privileged pods,
# although the pod gets no capability. docs/confinement.md says why.
confinement:
  enabled: false

resources:
  requests: { cpu: 100m, memory: 256Mi }
  limits: { memory: 2Gi }

# Each may also have `resources`, `envFrom` for secret settings, and `volumes` with `volumeMounts` for files that settings
# name. A worker with `autoscaling` gets one replica for so many waiting or active jobs.
components:
  policy: { service: policy, args: [serve, policy], replicas: 2 }
  registry: { service: registry, args: [serve, registry], replicas: 2 }
  sync: { service: sync, args: [serve, sync, --no-workers], replicas: 2 }
  scanner: { service: scanner, args: [serve, scanner, --no-workers], replicas: 2 }
  search: { service: search, args: [serve, search], replicas: 2 }
  gateway: { service: gateway, args: [serve, gateway], replicas: 2 }
  audit: { service: audit, args: [serve, audit], replicas: 2 }
  sync-worker:
    service: sync
    args: [worker, sync]
    replicas: 1
    autoscaling: { queue: run, jobsPerReplica: 32, maxReplicas: 4 }
  scanner-worker:
    service: scanner
    args: [worker, scanner]
    replicas: 1
    autoscaling: { queue: scan, jobsPerReplica: 10, maxReplicas: 8 }

# It needs KEDA, and a Prometheus that scrapes Capstan.
autoscaling:
  enabled: false
  prometheusUrl: ''

# It needs the Prometheus operator, and an auditor's key as `metrics.key` among the files.
podMonitor:
  enabled: false
  # Those that your Prometheus selects monitors by, such as `release: kube-prometheus-stack`.
  labels: {}

ingress:
  image: nginx:1.30-alpine
  replicas: 2
  serviceType: LoadBalancer
  # Some load balancers need this to be Cluster. The gateway's sessions follow the client's address.
  externalTrafficPolicy: Local
  # The DNS server through which nginx finds the services. Default: those in the pod's /etc/resolv.conf.
  resolver: ''
  clusterDomain: cluster.local

networkPolicy:
  enabled: true
  # Who may scrape metrics.
  monitoring:
    - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: monitoring } }
  # The ports of the DNS pods. OpenShift's listen on 5353.
  dnsPorts: [53, 5353]
  # The ports of PostgreSQL, Redis and NATS. Add those of a trace collector, a remote embedder, or a proxy that is not
  # given in `proxy.url`.
  infrastructurePorts: [5432, 6379, 4222]
  # These call out: to sources, backends, sinks, advisory mirrors, issuers and callbacks.
  openEgress: [sync, sync-worker, gateway, audit, policy, scanner]
