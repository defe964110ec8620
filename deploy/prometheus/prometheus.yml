global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files:
  - alerts.yml

scrape_configs:
  # One job for each field, with a name that begins so. A leader and its standbys share a job.
  - job_name: gaslift-advisor
    file_sd_configs:
      - files: [targets.yml]
    # For a console with TLS:
    # scheme: https
    # tls_config: { ca_file: plant-ca.pem, server_name: advisor.example }

# To have alerts sent on by mail or pager:
# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: ["127.0.0.1:9093"]
