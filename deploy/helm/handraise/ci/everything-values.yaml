env:
  HANDRAISE_DEDUP_WINDOW_MS: 1200000
intervention:
  existingSecret: handraise-webhooks
livekitBridge:
  url: ws://livekit.voice.svc:7880
  join: take-over
  publicUrl: wss://livekit.example.com
  existingSecret: handraise-livekit
  keda: { enabled: true }
watchdog:
  workers:
    - id: voice-agent
      healer: { kind: kubernetes, deployment: voice-agent, namespace: voice }
nats:
  tlsSecret: handraise-nats-tls
ingress:
  host: handraise.example.com
  tlsSecret: handraise-tls
networkPolicy:
  metricsFrom:
    - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: monitoring } }
  egress:
    - ports: [{ port: 443 }, { port: 7880 }]
