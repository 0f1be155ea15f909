apiVersion: 1
providers:
  - { name: capstan, type: file, options: { path: /etc/grafana/provisioning/dashboards } }
