# Prometheus as docker-compose.yml runs it.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: navstream
    static_configs:
      - targets: ["connector:9464"]
