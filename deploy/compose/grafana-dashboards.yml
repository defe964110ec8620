apiVersion: 1
providers:
  - name: gaslift-advisor
    type: file
    options:
      path: /etc/grafana/dashboards
