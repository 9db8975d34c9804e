# Prometheus as docker-compose.yml runs it.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: navstream
    static_configs:
      - targets: ["connector:9464"]
  - job_name: navstream-console
    scrape_interval: 30s
    # The password of docker-compose.yml. In earnest, use password_file.
    basic_auth: {username: prometheus, password: only-for-trying-it-out}
    static_configs:
      - targets: ["console:8484"]
