# The daemon, PostgreSQL, Prometheus and Grafana. Run ./prepare first: no password has a default.
name: gaslift-advisor

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

x-advisor: &advisor
  <<: *service
  image: gaslift-advisor
  init: true
  read_only: true
  cap_drop: [ALL]
  tmpfs: [/tmp]
  secrets: [database_password]
  volumes:
    - ./settings:/etc/gaslift-advisor:ro
    - ./backups:/var/backups/gaslift-advisor
    - advisor:/var/lib/gaslift-advisor

services:
  advisor:
    <<: *advisor
    build:
      context: ../..
      dockerfile: deploy/container/Dockerfile
      args:
        EXTRAS: ${EXTRAS:-postgres,notifications}
    stop_grace_period: 90s
    depends_on:
      postgres:
        condition: service_healthy
    networks: [plant, database, monitoring]
    ports: ["${CONSOLE_ADDRESS:-127.0.0.1}:8080:8080"]

  # A backup at each start, and then daily. Old ones go only after a good one.
  backup:
    <<: *advisor
    # The image is the one built above, and never a registry's of that name.
    pull_policy: never
    entrypoint: [sh, -c]
    command:
      - |
        while :; do
          advisor backup "/var/backups/gaslift-advisor/$$(date -u +%Y%m%d-%H%M%S).db" -c /etc/gaslift-advisor/advisor.toml &&
            find /var/backups/gaslift-advisor -name '2*.db' -mtime +14 -delete
          sleep 1d
        done
    healthcheck:
      disable: true
    depends_on:
      advisor:
        condition: service_healthy
    networks: [database]

  postgres:
    <<: *service
    image: postgres:17-bookworm
    environment:
      POSTGRES_USER: advisor
      POSTGRES_DB: advisor
      POSTGRES_PASSWORD_FILE: /run/secrets/database_password
    secrets: [database_password]
    healthcheck:
      # Over TCP, since the server that makes a new database listens only on its socket file.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=advisor]
      interval: 10s
      start_period: 1m
    volumes: ["postgres:/var/lib/postgresql/data"]
    networks: [database]

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=1y
      - --storage.tsdb.retention.size=10GB
    cap_drop: [ALL]
    volumes:
      - ../prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - ./targets.yml:/etc/prometheus/targets.yml:ro
      - prometheus:/prometheus
    networks: [monitoring]
    # It has no login, so it stays on this machine.
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    <<: *service
    image: grafana/grafana:12.1.0
    cap_drop: [ALL]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana_password
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/gaslift-advisor.json
    secrets: [grafana_password]
    volumes:
      - ./grafana-datasource.yml:/etc/grafana/provisioning/datasources/prometheus.yml:ro
      - ./grafana-dashboards.yml:/etc/grafana/provisioning/dashboards/gaslift-advisor.yml:ro
      - ../grafana/dashboard.json:/etc/grafana/dashboards/gaslift-advisor.json:ro
      - grafana:/var/lib/grafana
    networks: [monitoring]
    ports: ["${GRAFANA_ADDRESS:-127.0.0.1}:3000:3000"]

secrets:
  database_password:
    file: ./secrets/database_password
  grafana_password:
    file: ./secrets/grafana_password

networks:
  plant: {}
  monitoring: {}
  database:
    internal: true

volumes:
  advisor: {}
  postgres: {}
  prometheus: {}
  grafana: {}
