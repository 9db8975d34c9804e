# For clusters with the Prometheus Operator. The job is named navstream, as the alerts expect.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: navstream
spec:
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels: {app.kubernetes.io/name: navstream}
  podMetricsEndpoints:
    - {port: http, interval: 15s}
