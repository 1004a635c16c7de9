# Merge this into your own prometheus.yml. Keep the job name: the alerts and the dashboard use it.
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: varco
    authorization:
      # Holds a read-only token, such as VARCO_METRICS_TOKEN from /etc/varco/secrets.env.
      credentials_file: varco.token
    static_configs:
      - targets: ["127.0.0.1:9881"]
