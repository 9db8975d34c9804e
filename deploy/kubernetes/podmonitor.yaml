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
---
# The console's job is named navstream-console. Its metrics are behind its password.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: navstream-console
spec:
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels: {app.kubernetes.io/name: navstream-console}
  podMetricsEndpoints:
    - port: http
      interval: 30s
      basicAuth:
        username: {name: navstream-console, key: username}
        password: {name: navstream-console, key: password}
