image:
  # Build it from deploy/Dockerfile, and push it to a registry of yours.
  repository: handraise
  # The default is the chart's appVersion.
  tag: ""
  pullSecrets: []

# Settings for every service, such as OTEL_EXPORTER_OTLP_ENDPOINT. Secrets belong in a service's `existingSecret`.
env: {}

# Each service's own section can set any of these.
defaults:
  # Not used once the Deployment has been scaled by hand or by an autoscaler.
  replicas: 2
  # Never sets the count. For tools that render the chart without the cluster, such as Argo CD.
  autoscaled: false
  env: {}
  # A Secret whose keys are settings, such as HANDRAISE_WEBHOOK_SECRET.
  existingSecret: ""
  resources:
    requests: { cpu: 100m, memory: 160Mi }
    limits: { memory: 512Mi }
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []

gateway: {}

# For email, put HANDRAISE_SMTP_URL in its `existingSecret` and HANDRAISE_SMTP_FROM in its `env`.
intervention: {}

watchdog:
  # The content of the workers file. Each `kubernetes` healer gets the right to restart its one Deployment.
  workers: []

# Its `existingSecret` must hold LIVEKIT_API_KEY and LIVEKIT_API_SECRET.
livekitBridge:
  # Point LiveKit's webhook at /livekit/webhook on the Ingress, or on handraise-livekit-bridge:8686.
  # There is no bridge without it.
  url: ""
  # What somebody who may decide a question can do in its call: "off", "listen" or "take-over".
  join: "off"
  # Where their browser reaches LiveKit, if not at `url`.
  publicUrl: ""
  keda:
    enabled: false
    minReplicas: 2
    maxReplicas: 10
    lagThreshold: 200
    # With an existing NATS: its monitoring port as host:port, and the services' account.
    monitoringEndpoint: ""
    account: HANDRAISE

nats:
  # For the chart's NATS it holds service-password, agent-password and route-password, and maybe agent-users.
  # For an existing one it holds the keys that `external.files` names.
  existingSecret: handraise-nats
  # Gives the gateway, the watchdog and the bridge a NATS user each, with only its rights. Commands that need the single
  # login, such as `token create` and `backup`, then run in the intervention service's pod.
  ownUsers: false
  # Copies of each stream, and the number of the chart's own servers. It cannot change to or from 1 later.
  replicas: 3
  image: nats:2.15.3-alpine
  # A Secret with tls.crt, tls.key and ca.crt. With it, clients and the servers among themselves must use TLS.
  tlsSecret: ""
  # Each server's volume, which Kubernetes does not let an upgrade change. The services use 70% of it, or
  # env.HANDRAISE_STORE_LIMIT_MB.
  storage: 10Gi
  storageClassName: ""
  resources:
    requests: { cpu: 250m, memory: 512Mi }
    limits: { memory: 2Gi }
  nodeSelector: {}
  tolerations: []
  external:
    # With this, the chart runs no NATS.
    url: ""
    user: ""
    # Settings that name a file, each with its key in the Secret: { NATS_CREDS: user.creds, NATS_CA: ca.crt }
    files: {}

ingress:
  # There is no Ingress without it.
  host: ""
  className: ""
  tlsSecret: ""
  annotations: {}

# Each list holds NetworkPolicy peers.
networkPolicy:
  enabled: true
  # Who may reach the gateway, and the bridge's webhook. Empty is anybody.
  httpFrom: []
  # Who may reach every service's /metrics.
  metricsFrom: []
  # Agents that speak NATS.
  agentsFrom: []
  # Who may reach the monitoring port of NATS, which has no login. KEDA must.
  natsMonitorFrom:
    - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: keda } }
  # With rules here, the services can reach only these, DNS and the chart's NATS.
  # Notifications then need the mail server, and port 443 for push services and Slack.
  egress: []
