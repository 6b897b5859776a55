{{- define "handraise.natsConfig" -}}
server_name: $POD_NAME
listen: "0.0.0.0:4222"
http: "0.0.0.0:8222"
lame_duck_grace_period: "5s"
lame_duck_duration: "30s"
jetstream {
  store_dir: "/data"
  # An eighth of it lies beyond the services' limit, so that decisions pass when new questions do not.
  max_file_store: {{ div (mul (include "handraise.storeLimitMb" .) 8) 7 }}MB
  sync_interval: always
}
{{- $tls := `tls { cert_file: "/etc/nats/tls/tls.crt", key_file: "/etc/nats/tls/tls.key", ca_file: "/etc/nats/tls/ca.crt" }` }}
{{- if .Values.nats.tlsSecret }}
{{ $tls }}
{{- end }}
{{- if gt (int .Values.nats.replicas) 1 }}
cluster {
  name: handraise
  listen: "0.0.0.0:6222"
  authorization { user: route, password: $QUOTED_ROUTE_PASSWORD }
  routes: $ROUTES
  {{- if .Values.nats.tlsSecret }}
  {{ $tls }}
  {{- end }}
}
{{- end }}
include "../accounts/accounts.conf"
{{- end }}

{{- if not .Values.nats.external.url }}
{{- $component := list . "nats" }}
{{- $name := printf "%s-nats" (include "handraise.name" .) }}
{{- with lookup "v1" "ConfigMap" .Release.Namespace $name }}
{{- /* A cluster drops the streams that a server stored by itself, and one server of a cluster may lag. */}}
{{- $clustered := dig "data" "nats.conf" "" . | contains "cluster {" }}
{{- if ne $clustered (gt (int $.Values.nats.replicas) 1) }}
{{- fail "Changing nats.replicas to or from 1 loses what is stored. Take a backup, and restore it into a new release." }}
{{- end }}
{{- end }}
{{ include "handraise.companions" $component }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "handraise.metadata" $component | nindent 2 }}
data:
  nats.conf: |
    {{- include "handraise.natsConfig" . | nindent 4 }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "handraise.metadata" $component | nindent 2 }}
spec:
  clusterIP: None
  # The servers must find each other in order to become ready.
  publishNotReadyAddresses: true
  selector:
    {{- include "handraise.selector" $component | nindent 4 }}
  ports:
    - { name: client, port: 4222, appProtocol: tcp }
    - { name: cluster, port: 6222, appProtocol: tcp }
    - { name: monitor, port: 8222, appProtocol: http }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "handraise.metadata" $component | nindent 2 }}
spec:
  serviceName: {{ $name }}
  replicas: {{ .Values.nats.replicas }}
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      {{- include "handraise.selector" $component | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "handraise.selector" $component | nindent 8 }}
      annotations:
        checksum/config: {{ include "handraise.natsConfig" . | sha256sum }}
    spec:
      {{- include "handraise.pod" (list . .Values.nats "nats") | nindent 6 }}
      terminationGracePeriodSeconds: 60
      # The rights of agents come from the release that runs, so an upgrade brings its own.
      initContainers:
        - name: accounts
          image: {{ include "handraise.image" . }}
          args: [nats-config, /run/handraise/nats, --out, /etc/nats/accounts/accounts.conf]
          resources: {{ toJson .Values.defaults.resources }}
          {{- include "handraise.confined" . | nindent 10 }}
          volumeMounts:
            - { name: passwords, mountPath: /run/handraise/nats, readOnly: true }
            - { name: accounts, mountPath: /etc/nats/accounts }
      containers:
        - name: nats
          image: {{ quote .Values.nats.image }}
          args: [--config, /etc/nats/config/nats.conf]
          ports:
            - { name: client, containerPort: 4222 }
            - { name: cluster, containerPort: 6222 }
            - { name: monitor, containerPort: 8222 }
          env:
            - name: POD_NAME
              valueFrom: { fieldRef: { fieldPath: metadata.name } }
            - name: ROUTE_PASSWORD
              valueFrom: { secretKeyRef: { name: {{ quote .Values.nats.existingSecret }}, key: route-password } }
            # The server parses a variable's value, and would take a password that starts with a digit for a number.
            - { name: QUOTED_ROUTE_PASSWORD, value: '"$(ROUTE_PASSWORD)"' }
            - name: ROUTES
              value: {{ include "handraise.natsUrls" (list . "nats://route:$(ROUTE_PASSWORD)@" 6222) | splitList "," | toJson | quote }}
          # Passes once every stream has caught up, so that a rolling restart never has two servers behind.
          startupProbe:
            httpGet: { path: /healthz, port: monitor }
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 360
          readinessProbe:
            httpGet: { path: "/healthz?js-server-only=true", port: monitor }
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: "/healthz?js-enabled-only=true", port: monitor }
            timeoutSeconds: 5
            failureThreshold: 6
          # Hands over the streams that it leads before it lets its clients go.
          lifecycle:
            preStop:
              exec: { command: [nats-server, --signal, ldm=1] }
          resources: {{ toJson .Values.nats.resources }}
          {{- include "handraise.confined" . | nindent 10 }}
          volumeMounts:
            - { name: config, mountPath: /etc/nats/config, readOnly: true }
            - { name: accounts, mountPath: /etc/nats/accounts, readOnly: true }
            - { name: store, mountPath: /data }
            {{- if .Values.nats.tlsSecret }}
            - { name: tls, mountPath: /etc/nats/tls, readOnly: true }
            {{- end }}
      volumes:
        {{- with .Values.nats.tlsSecret }}
        - name: tls
          secret:
            secretName: {{ quote . }}
            defaultMode: 288 # 0440
        {{- end }}
        - { name: config, configMap: { name: {{ $name }} } }
        - { name: accounts, emptyDir: { medium: Memory } }
        - name: passwords
          secret:
            secretName: {{ quote .Values.nats.existingSecret }}
            defaultMode: 288 # 0440
  volumeClaimTemplates:
    - metadata: { name: store }
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.nats.storageClassName }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources: { requests: { storage: {{ quote .Values.nats.storage }} } }
{{- end }}
