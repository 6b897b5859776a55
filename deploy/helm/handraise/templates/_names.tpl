{{- define "handraise.name" -}}
{{- if not (regexMatch "^[a-z][^.]*$" .Release.Name) }}{{ fail "The release's name is also that of Services, so it must start with a letter and hold no dot." }}{{ end -}}
{{- contains "handraise" .Release.Name | ternary .Release.Name (printf "%s-handraise" .Release.Name) | trunc 40 | trimSuffix "-" -}}
{{- end -}}

{{- define "handraise.image" -}}
{{- printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote -}}
{{- end -}}

{{/* Takes the root and a component. */}}
{{- define "handraise.selector" -}}
app.kubernetes.io/name: handraise
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end -}}

{{/* Takes the root and a component. */}}
{{- define "handraise.metadata" -}}
{{- $root := first . -}}
name: {{ include "handraise.name" $root }}-{{ last . }}
namespace: {{ $root.Release.Namespace | quote }}
labels:
  {{- include "handraise.selector" . | nindent 2 }}
  app.kubernetes.io/version: {{ $root.Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ $root.Release.Service }}
{{- end -}}

{{/* The services that run, by name, each with its values over the defaults. */}}
{{- define "handraise.services" -}}
{{- $own := pick .Values "gateway" "intervention" "watchdog" -}}
{{- if .Values.livekitBridge.url }}{{ $_ := set $own "livekit-bridge" .Values.livekitBridge }}{{ end -}}
{{- range $name, $values := $own }}
{{ $name }}: {{ mergeOverwrite (deepCopy $.Values.defaults) $values | toJson }}
{{- end }}
{{- end -}}

{{/* Takes the root, the start of a URL and a port. Gives the URL of each of the chart's NATS servers, with commas. */}}
{{- define "handraise.natsUrls" -}}
{{- $root := first . -}}
{{- $nats := printf "%s-nats" (include "handraise.name" $root) -}}
{{- range $index := until (int $root.Values.nats.replicas) -}}
{{- if $index }},{{ end }}{{ index $ 1 }}{{ $nats }}-{{ $index }}.{{ $nats }}.{{ $root.Release.Namespace }}.svc:{{ last $ }}
{{- end -}}
{{- end -}}
