apiVersion: 1
providers:
  - name: navstream
    type: file
    options:
      path: /etc/grafana/dashboards
