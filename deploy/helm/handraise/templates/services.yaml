{{- $shared := dict "HANDRAISE_HOST" "0.0.0.0" "HANDRAISE_PORT" "8686" }}
{{- with .Values.ingress.host }}
{{- $_ := set $shared "HANDRAISE_PUBLIC_URL" (printf "%s://%s" (empty $.Values.ingress.tlsSecret | ternary "http" "https") .) }}
{{- end }}

{{- range $name, $service := include "handraise.services" . | fromYaml }}
{{- $component := list $ $name }}
{{- $own := include "handraise.natsSettings" $ | fromJson }}
{{- if has $name (list "gateway" "livekit-bridge") }}
{{- /* Endpoints are removed a moment after SIGTERM, not before it. */}}
{{- $_ := set $own "HANDRAISE_DRAIN_DELAY_MS" "5000" }}
{{- end }}
{{- $ownUser := and $.Values.nats.ownUsers (ne $name "intervention") }}
{{- if $ownUser }}
{{- if $.Values.nats.external.url }}{{ fail "nats.ownUsers is for the chart's own NATS. Set NATS_USER in each service's env." }}{{ end }}
{{- $_ := set $own "NATS_USER" (printf "handraise-%s" $name) }}
{{- $_ := set $own "NATS_PASSWORD_FILE" "/run/handraise/login/password" }}
{{- end }}
{{- $published := and (eq $name "gateway") $.Values.ingress.host }}
{{- if $published }}
{{- $_ := set $own "HANDRAISE_PUBLIC_PORT" "8685" }}
{{- end }}
{{- if $service.url }}
{{- $_ := required "livekitBridge.existingSecret must name a Secret with LIVEKIT_API_KEY and LIVEKIT_API_SECRET" $service.existingSecret }}
{{- $_ := set $own "LIVEKIT_URL" $service.url }}
{{- if has $service.join (list "listen" "take-over") }}{{ $_ := set $own "HANDRAISE_LIVEKIT_JOIN" $service.join }}{{ end }}
{{- with $service.publicUrl }}{{ $_ := set $own "HANDRAISE_LIVEKIT_PUBLIC_URL" . }}{{ end }}
{{- end }}
{{- $restarts := false }}
{{- range $service.workers }}
{{- $_ := set $own "HANDRAISE_WORKERS" "/etc/handraise/workers.json" }}
{{- $restarts = or $restarts (eq ((.healer).kind | toString) "kubernetes") }}
{{- end }}
{{ include "handraise.companions" $component }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "handraise.metadata" $component | nindent 2 }}
spec:
  selector:
    {{- include "handraise.selector" $component | nindent 4 }}
  ports:
    - { name: http, port: 8686, targetPort: http }
    {{- if $published }}
    - { name: http-public, port: 8685, targetPort: http-public }
    {{- end }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "handraise.metadata" $component | nindent 2 }}
spec:
  {{- with include "handraise.replicas" (list $ $name $service) }}
  replicas: {{ . }}
  {{- end }}
  strategy:
    type: RollingUpdate
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels:
      {{- include "handraise.selector" $component | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "handraise.selector" $component | nindent 8 }}
      {{- $annotations := deepCopy $service.podAnnotations }}
      {{- with $service.workers }}{{ $_ := set $annotations "checksum/workers" (toJson . | sha256sum) }}{{ end }}
      annotations: {{ toJson $annotations }}
    spec:
      {{- include "handraise.pod" (list $ $service $name) | nindent 6 }}
      automountServiceAccountToken: {{ $restarts }}
      terminationGracePeriodSeconds: 30
      {{- if $ownUser }}
      # Only this container sees the single login's password, from which the service's own follows.
      initContainers:
        - name: login
          image: {{ include "handraise.image" $ }}
          args: [nats-config, /run/handraise/nats, --password-of, {{ $name }}, --out, /run/handraise/login/password]
          resources: {{ toJson $service.resources }}
          {{- include "handraise.confined" $ | nindent 10 }}
          volumeMounts:
            - { name: nats, mountPath: /run/handraise/nats, readOnly: true }
            - { name: login, mountPath: /run/handraise/login }
      {{- end }}
      containers:
        - name: {{ $name }}
          image: {{ include "handraise.image" $ }}
          args: [serve, {{ $name }}]
          ports:
            - { name: http, containerPort: 8686 }
            {{- if $published }}
            - { name: http-public, containerPort: 8685 }
            {{- end }}
          env:
            {{- include "handraise.env" (mergeOverwrite $own $shared $.Values.env $service.env) | nindent 12 }}
          {{- with $service.existingSecret }}
          envFrom:
            - secretRef: { name: {{ quote . }} }
          {{- end }}
          # On a busy node, a start can take longer than the liveness probe waits, and would begin again for ever.
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 300
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 3
            timeoutSeconds: 3
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          resources: {{ toJson $service.resources }}
          {{- include "handraise.confined" $ | nindent 10 }}
          volumeMounts:
            - { name: scratch, mountPath: /tmp }
            {{- range include "handraise.natsMounts" $ | fromYamlArray }}
            {{- $isSwapped := and $ownUser (eq .name "nats") }}
            - {{ $isSwapped | ternary (dict "name" "login" "mountPath" "/run/handraise/login" "readOnly" true) . | toJson }}
            {{- end }}
            {{- if $service.workers }}
            - { name: workers, mountPath: /etc/handraise, readOnly: true }
            {{- end }}
      volumes:
        - { name: scratch, emptyDir: {} }
        {{- include "handraise.natsVolumes" $ | nindent 8 }}
        {{- if $ownUser }}
        - { name: login, emptyDir: { medium: Memory } }
        {{- end }}
        {{- if $service.workers }}
        - name: workers
          configMap: { name: {{ include "handraise.name" $ }}-watchdog }
        {{- end }}
{{- end }}
