global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: capstan
    scheme: https
    tls_config: { ca_file: /run/secrets/ca.crt, server_name: capstan }
    authorization: { credentials_file: /run/secrets/metrics.key }
    dns_sd_configs:
      - names: [policy, registry, sync, sync-worker, scanner, scanner-worker, search, gateway, audit]
        type: A
        port: 7400
