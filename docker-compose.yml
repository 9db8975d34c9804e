# A whole installation to try out, with NAV simulated: docker compose up --build
# Nothing is kept after `docker compose down --volumes`. See docs/deployment.md.
name: navstream

x-connector: &connector
  build: .
  read_only: true
  cap_drop: [ALL]
  volumes:
    - ./deploy/compose/config.yaml:/etc/navstream/config.yaml:ro
    - ./deploy/compose/simulator-user:/etc/navstream/simulator-user:ro

services:
  kafka:
    image: apache/kafka:4.1.1
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INTERNAL://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      # One broker cannot hold the three replicas that groups and transactions want.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:19092"]
      interval: 10s
      timeout: 20s
      retries: 12

  schema-registry:
    image: confluentinc/cp-schema-registry:8.1.1
    ports: ["127.0.0.1:8081:8081"]
    environment:
      SCHEMA_REGISTRY_HOST_NAME: schema-registry
      SCHEMA_REGISTRY_LISTENERS: http://0.0.0.0:8081
      SCHEMA_REGISTRY_KAFKASTORE_BOOTSTRAP_SERVERS: PLAINTEXT://kafka:19092
    healthcheck:
      test: [CMD, bash, -c, "</dev/tcp/127.0.0.1/8081"]
      interval: 5s
      retries: 24
    depends_on:
      kafka: {condition: service_healthy}

  navsim:
    build: .
    command: [navsim, --listen, ":8080"]
    ports: ["127.0.0.1:8080:8080"]

  topics:
    <<: *connector
    command: [topics, create, --config, /etc/navstream/config.yaml]
    depends_on:
      kafka: {condition: service_healthy}

  connector:
    <<: *connector
    command: [run, --config, /etc/navstream/config.yaml]
    ports: ["127.0.0.1:9464:9464"]
    restart: on-failure
    # A stop waits up to 20 s for calls to NAV that are in flight.
    stop_grace_period: 30s
    depends_on:
      topics: {condition: service_completed_successfully}
      schema-registry: {condition: service_healthy}
      navsim: {condition: service_started}

  console:
    <<: *connector
    command: [console, --config, /etc/navstream/config.yaml, --listen, ":8484", --host, console]
    ports: ["127.0.0.1:8484:8484"]
    environment:
      NAVSTREAM_CONSOLE_PASSWORD: only-for-trying-it-out
      NAVSTREAM_INDEX_DIR: /var/cache/navstream
      TMPDIR: /var/cache/navstream
    volumes:
      - ./deploy/compose/config.yaml:/etc/navstream/config.yaml:ro
      - ./deploy/compose/simulator-user:/etc/navstream/simulator-user:ro
      - index:/var/cache/navstream
    depends_on:
      topics: {condition: service_completed_successfully}

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./deploy/prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro

  grafana:
    image: grafana/grafana:12.2.0
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/navstream.json
    volumes:
      - ./deploy/grafana/datasource.yml:/etc/grafana/provisioning/datasources/navstream.yml:ro
      - ./deploy/grafana/dashboards.yml:/etc/grafana/provisioning/dashboards/navstream.yml:ro
      - ./deploy/grafana/navstream.json:/etc/grafana/dashboards/navstream.json:ro
    depends_on:
      prometheus: {condition: service_started}

volumes:
  index:
