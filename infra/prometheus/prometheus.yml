global:
  scrape_interval: 1m
  scrape_timeout: 30s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: tvws
    static_configs:
      - targets: ["lookup:8000"]

# To be paged, name your Alertmanager:
# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: ["alertmanager:9093"]
