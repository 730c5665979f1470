# The whole system on one machine, on simulated trades: docker compose -f deploy/compose.yaml up
# Nothing here asks for a password, so every port is published on loopback alone.
name: streamer

x-confined: &confined
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: {driver: local} # it rotates, as the default does not

x-streamer: &streamer
  <<: *confined
  build: {context: .., dockerfile: deploy/Dockerfile}
  init: true
  environment: {STREAMER_LOG_FORMAT: json}
  volumes: ["market:/market:ro"]
  depends_on:
    kafka: {condition: service_healthy}
    market: {condition: service_completed_successfully}

x-calculator: &calculator
  <<: *streamer
  command: run /market --kafka kafka:19092 --prefix SIMULATED --clock ticks --http 0.0.0.0:9100
  stop_grace_period: 30s
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9100/readyz')"]
    interval: 10s
    start_period: 1m

services:
  kafka:
    <<: *confined
    image: apache/kafka:4.4.0
    user: appuser
    tmpfs: ["/tmp:exec"] # the compression libraries are unpacked here
    volumes:
      - kafka:/var/lib/kafka/data
      - /opt/kafka/config # the image writes its settings here at each start
    ports: ["127.0.0.1:9092:9092"]
    environment:
      LOG_DIR: /tmp/logs
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      # The defaults need three brokers.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      # The simulator never stops, and would fill the disk.
      KAFKA_LOG_RETENTION_BYTES: "1000000000"
      KAFKA_LOG_SEGMENT_BYTES: "100000000"
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "19092"]
      interval: 5s
      start_period: 1m

  market:
    <<: *streamer
    restart: "no"
    volumes: ["market:/market"]
    depends_on: {}
    entrypoint: [sh, -c]
    command: ["test -e /market/market.toml || streamer init /market"]

  calculator: *calculator

  # It starts second, so that the names are right to begin with.
  standby:
    <<: *calculator
    depends_on:
      calculator: {condition: service_healthy}

  gateway:
    <<: *streamer
    command: >-
      gateway /market --kafka kafka:19092 --prefix SIMULATED --public
      --http 0.0.0.0:8400 --fix 0.0.0.0:9878 --monitoring 0.0.0.0:9100
    ports: ["127.0.0.1:8400:8400", "127.0.0.1:9878:9878"] # /metrics is for Prometheus alone

  # It trades a day in six minutes, closes it, and goes on to the next.
  simulator:
    <<: *streamer
    volumes: ["market:/market"] # for the ledger
    depends_on:
      calculator: {condition: service_healthy}
    entrypoint: [sh, -c]
    command:
      - |
        while true; do
          streamer simulate /market --kafka kafka:19092 --prefix SIMULATED --speed 60
          streamer eod /market --kafka kafka:19092 --prefix SIMULATED --by simulator || exit
        done

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    user: nobody
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    <<: *confined
    image: grafana/grafana:12.3.1
    user: "472"
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]
    environment:
      # Anybody may look, and there is no account to log in to.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/streamer.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"

volumes:
  kafka:
  market:
  prometheus:
  grafana:
