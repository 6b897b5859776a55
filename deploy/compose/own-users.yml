# Gives the gateway, the watchdog and the bridge a NATS user each, and only its own password. In .env:
#
#   COMPOSE_FILE=docker-compose.yml:deploy/compose/own-users.yml
#
# Commands that need the single login then run in the intervention service's container. See docs/deployment.md.
x-login: &login
  image: handraise
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  network_mode: none
  depends_on:
    setup: { condition: service_completed_successfully }

# Every service reads .env, and with one of these it could sign a resume.
x-without-secrets: &without-secrets
  HANDRAISE_WEBHOOK_SECRET: ""
  HANDRAISE_WEBHOOK_RECEIVERS: ""

services:
  gateway-login:
    <<: *login
    command: [nats-config, /run/all, --password-of, gateway, --out, /run/handraise/service-password]
    volumes: ["secrets:/run/all:ro", "gateway-login:/run/handraise"]

  gateway:
    environment: { NATS_USER: handraise-gateway, <<: *without-secrets }
    volumes: ["gateway-login:/run/handraise:ro"]
    depends_on:
      gateway-login: { condition: service_completed_successfully }

  watchdog-login:
    <<: *login
    command: [nats-config, /run/all, --password-of, watchdog, --out, /run/handraise/service-password]
    volumes: ["secrets:/run/all:ro", "watchdog-login:/run/handraise"]

  watchdog:
    environment: { NATS_USER: handraise-watchdog, <<: *without-secrets }
    volumes: ["watchdog-login:/run/handraise:ro"]
    depends_on:
      watchdog-login: { condition: service_completed_successfully }

  livekit-bridge-login:
    <<: *login
    profiles: [livekit]
    command: [nats-config, /run/all, --password-of, livekit-bridge, --out, /run/handraise/service-password]
    volumes: ["secrets:/run/all:ro", "livekit-bridge-login:/run/handraise"]

  livekit-bridge:
    environment: { NATS_USER: handraise-livekit-bridge, <<: *without-secrets }
    volumes: ["livekit-bridge-login:/run/handraise:ro"]
    depends_on:
      livekit-bridge-login: { condition: service_completed_successfully }

volumes:
  gateway-login:
  watchdog-login:
  livekit-bridge-login:
