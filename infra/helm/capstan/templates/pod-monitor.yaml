{{- if .Values.podMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: capstan
  labels: {{ toJson .Values.podMonitor.labels }}
spec:
  selector: { matchLabels: { app.kubernetes.io/name: capstan } }
  podMetricsEndpoints:
    - port: https
      scheme: https
      authorization:
        credentials: { name: {{ .Values.secrets.files }}, key: metrics.key }
      tlsConfig:
        serverName: capstan
        ca: { secret: { name: {{ .Values.secrets.files }}, key: ca.crt } }
{{- end }}
