# docker compose up -d --build
# docker compose exec gateway handraise token create me --role operator
#
# Settings go in .env. See docs/deployment.md.
name: handraise

x-image: &image
  image: handraise
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-environment: &environment
  NATS_URL: nats://nats:4222
  NATS_USER: handraise
  NATS_PASSWORD_FILE: /run/handraise/service-password
  NATS_MONITOR_URL: http://nats:8222
  HANDRAISE_PORT: "8686"
  HANDRAISE_STORE_LIMIT_MB: ${HANDRAISE_STORE_LIMIT_MB:-10240}

x-service: &service
  <<: *image
  restart: unless-stopped
  stop_grace_period: 20s
  env_file: [{ path: .env, required: false }]
  environment: *environment
  volumes: ["secrets:/run/handraise:ro", "/tmp"]
  depends_on:
    nats: { condition: service_healthy }
  healthcheck:
    test: [CMD, node, -e, "http.get('http://127.0.0.1:8686/readyz', (got) => process.exit(+(got.statusCode > 200)))"]
    interval: 15s
    start_period: 30s

services:
  # Makes random passwords the first time, and the accounts of NATS every time.
  setup:
    <<: *image
    build: { context: ., dockerfile: deploy/Dockerfile }
    command: [nats-config, /run/handraise, --out, /run/handraise/accounts.conf]
    volumes: ["secrets:/run/handraise"]
    network_mode: none

  nats:
    image: nats:2.15.3-alpine
    command: [--config, /etc/nats/nats.conf]
    environment:
      STORE_LIMIT: ${HANDRAISE_STORE_LIMIT_MB:-10240}MB
    restart: unless-stopped
    ports: ["127.0.0.1:4222:4222"]
    volumes:
      - ./deploy/compose/nats.conf:/etc/nats/nats.conf:ro
      - secrets:/etc/nats/secrets:ro
      - store:/data
    depends_on:
      setup: { condition: service_completed_successfully, restart: true }
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]
      interval: 2s
      start_period: 5m

  gateway:
    <<: *service
    command: [serve, gateway]
    ports: ["127.0.0.1:8686:8686"]

  intervention:
    <<: *service
    command: [serve, intervention]

  watchdog:
    <<: *service
    command: [serve, watchdog]

  livekit-bridge:
    <<: *service
    profiles: [livekit]
    command: [serve, livekit-bridge]
    environment:
      <<: *environment
      LIVEKIT_URL: ${LIVEKIT_URL:-ws://livekit:7880}
      LIVEKIT_API_KEY: ${LIVEKIT_API_KEY:-handraise}
      LIVEKIT_API_SECRET: ${LIVEKIT_API_SECRET:-}
      HANDRAISE_LIVEKIT_JOIN: ${HANDRAISE_LIVEKIT_JOIN:-off}
      HANDRAISE_LIVEKIT_PUBLIC_URL: ${HANDRAISE_LIVEKIT_PUBLIC_URL:-${LIVEKIT_URL:-ws://127.0.0.1:7880}}

  # For clients on this machine. It needs LIVEKIT_API_SECRET, which has no default.
  livekit:
    image: livekit/livekit-server:v1.13.5
    profiles: [livekit]
    restart: unless-stopped
    ports: ["127.0.0.1:7880:7880", "127.0.0.1:7881:7881", "127.0.0.1:7882:7882/udp"]
    environment:
      LIVEKIT_CONFIG: |
        port: 7880
        rtc: { tcp_port: 7881, udp_port: 7882, node_ip: 127.0.0.1, use_external_ip: false }
        keys: { "${LIVEKIT_API_KEY:-handraise}": "${LIVEKIT_API_SECRET:-}" }
        webhook: { api_key: "${LIVEKIT_API_KEY:-handraise}", urls: ["http://livekit-bridge:8686/livekit/webhook"] }

  # The services use it once .env has OTEL_EXPORTER_OTLP_ENDPOINT=http://otel-collector:4318.
  otel-collector:
    image: otel/opentelemetry-collector:0.111.0
    profiles: [otel]
    restart: unless-stopped
    volumes: ["./deploy/compose/otel-collector.yaml:/etc/otelcol/config.yaml:ro"]

volumes:
  secrets:
  store:
