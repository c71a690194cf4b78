# make infra/.env && docker compose --file infra/compose.yaml up --build --detach
# Ports are published on loopback only. See docs/deployment.md.
name: tvws

x-confined: &confined
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-image: &image
  <<: *confined
  image: tvws:local
  pull_policy: never
  user: "10001"

x-check: &check
  interval: 20s
  timeout: 30s
  retries: 5
  start_period: 2m

x-settings: &settings
  TVWS_CONFIG: /etc/tvws/tvws.toml
  TVWS_REGISTRY: postgresql://tvws:${REGISTRY_PASSWORD:?run make infra/.env}@postgres:5432/tvws
  TVWS_STORE: s3://tvws
  TVWS_STORE_SHARING: "true"
  TVWS_S3_ENDPOINT: http://store:8333
  TVWS_S3_ACCESS_KEY: ${STORE_ACCESS_KEY:?run make infra/.env}
  TVWS_S3_SECRET_KEY: ${STORE_SECRET_KEY:?run make infra/.env}
  TVWS_SCHEDULER: tcp://dask-scheduler:8786

x-airflow: &airflow
  <<: *image
  environment:
    <<: *settings
    TVWS_ALERT_WEBHOOK: ${ALERT_WEBHOOK:-}
    AIRFLOW__API__SECRET_KEY: ${AIRFLOW_SESSION_SECRET:?run make infra/.env}
    AIRFLOW__API_AUTH__JWT_SECRET: ${AIRFLOW_JWT_SECRET:?run make infra/.env}
    AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION: "false"
    AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://airflow-api:8080/execution/
    AIRFLOW__CORE__EXECUTOR: LocalExecutor
    AIRFLOW__CORE__FERNET_KEY: ${AIRFLOW_FERNET_KEY:?run make infra/.env}
    AIRFLOW__CORE__LOAD_EXAMPLES: "false"
    AIRFLOW__CORE__PARALLELISM: "8"
    AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: &airflow-database
      postgresql+psycopg://airflow:${AIRFLOW_DATABASE_PASSWORD:?run make infra/.env}@postgres:5432/airflow
    AIRFLOW__DATABASE__SQL_ALCHEMY_CONN_ASYNC: *airflow-database
  volumes: ["home:/var/lib/tvws", "airflow:/var/lib/airflow", "./config:/etc/tvws:ro"]
  depends_on:
    airflow-migrate: {condition: service_completed_successfully}
    store-bucket: {condition: service_completed_successfully}

services:
  postgres:
    <<: *confined
    image: postgres:17
    user: postgres
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run make infra/.env}
      REGISTRY_PASSWORD: ${REGISTRY_PASSWORD:?run make infra/.env}
      AIRFLOW_DATABASE_PASSWORD: ${AIRFLOW_DATABASE_PASSWORD:?run make infra/.env}
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./databases.sql:/docker-entrypoint-initdb.d/databases.sql:ro
    healthcheck:
      <<: *check
      # Over TCP, which is closed while the databases are first made.
      test: [CMD, pg_isready, --host, 127.0.0.1]

  # The store's only way in. SeaweedFS opens a gRPC port on whichever address its S3 gateway has, and that
  # port takes new identities from anyone. So all of it stays on loopback, and this relays the S3 port alone.
  store:
    <<: *image
    command: socat TCP-LISTEN:8333,fork,reuseaddr,nodelay,backlog=128 TCP:127.0.0.1:8334,nodelay
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8333/healthz')"]

  seaweedfs:
    <<: *confined
    image: chrislusf/seaweedfs:4.48
    user: seaweed
    network_mode: service:store
    command: >-
      server -dir=/data -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false
      -master.volumePreallocate=false -s3 -s3.port=8334 -s3.port.iceberg=0 -s3.port.lance=0
    environment:
      AWS_ACCESS_KEY_ID: ${STORE_ACCESS_KEY:?run make infra/.env}
      AWS_SECRET_ACCESS_KEY: ${STORE_SECRET_KEY:?run make infra/.env}
    volumes: ["store:/data"]
    healthcheck:
      <<: *check
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8334/healthz"]

  store-bucket:
    <<: *confined
    image: chrislusf/seaweedfs:4.48
    user: seaweed
    restart: "no"
    network_mode: service:store
    entrypoint: [sh, -c]
    command:
      - |
        ask() { echo "$$1" | weed shell -master=127.0.0.1:9333; }
        ask s3.bucket.list | grep -qw tvws || ask 's3.bucket.create -name tvws'
    depends_on:
      seaweedfs: {condition: service_healthy}

  dask-scheduler:
    <<: *image
    build: {context: .., dockerfile: infra/Dockerfile}
    command: dask scheduler --port 8786 --no-dashboard --dashboard-address 127.0.0.1:8787
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8787/health')"]

  # No volume and no credentials: terrain reaches a worker by signed links to the store.
  dask-worker:
    <<: *image
    command: >-
      dask worker tcp://dask-scheduler:8786 --nthreads 1 --memory-limit 0
      --no-dashboard --dashboard-address 127.0.0.1:8788
    environment: {GDAL_CACHEMAX: "256"}
    deploy: {replicas: 2}
    depends_on:
      dask-scheduler: {condition: service_healthy}
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8788/health')"]

  airflow-migrate:
    <<: *airflow
    restart: "no"
    command: airflow db migrate
    depends_on:
      postgres: {condition: service_healthy}

  airflow-password:
    <<: *image
    restart: "no"
    environment:
      AIRFLOW_ADMIN_PASSWORD: ${AIRFLOW_ADMIN_PASSWORD:?run make infra/.env}
    volumes: ["airflow:/var/lib/airflow"]
    command:
      - python
      - -c
      - |
        import json, os, pathlib
        os.umask(0o077)
        file = pathlib.Path(os.environ["AIRFLOW_HOME"], "simple_auth_manager_passwords.json.generated")
        file.write_text(json.dumps({"admin": os.environ["AIRFLOW_ADMIN_PASSWORD"]}))

  airflow-api:
    <<: *airflow
    command: airflow api-server --port 8080
    ports: ["127.0.0.1:8080:8080"]
    depends_on:
      airflow-migrate: {condition: service_completed_successfully}
      airflow-password: {condition: service_completed_successfully}
      store-bucket: {condition: service_completed_successfully}
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8080/api/v2/version')"]

  airflow-dags:
    <<: *airflow
    command: airflow dag-processor
    healthcheck:
      <<: *check
      test: [CMD, airflow, jobs, check, --job-type, DagProcessorJob, --local]

  airflow-scheduler:
    <<: *airflow
    command: airflow scheduler --skip-serve-logs
    depends_on:
      airflow-api: {condition: service_healthy}
    healthcheck:
      <<: *check
      test: [CMD, airflow, jobs, check, --job-type, SchedulerJob, --local]

  # The frequent DAGs leave some 2,000 runs a day, each with a folder of logs.
  airflow-cleanup:
    <<: *airflow
    command: python -m tvws.scheduling.cleanup --daily
    healthcheck:
      <<: *check
      test: [CMD, airflow, db, check]

  lookup:
    <<: *image
    command: tvws serve --host 0.0.0.0 --port 8000 --behind-proxy
    # Prometheus scrapes it from another container, so the proxy must not pass /metrics on.
    environment: {<<: *settings, TVWS_OPEN_METRICS: "true"}
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["home:/var/lib/tvws", "./config:/etc/tvws:ro"]
    depends_on:
      postgres: {condition: service_healthy}
      store-bucket: {condition: service_completed_successfully}
    healthcheck:
      <<: *check
      # It is healthy once the first grid is published.
      start_period: 3h
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/healthz')"]

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    user: nobody
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["prometheus:/prometheus", "./prometheus:/etc/prometheus:ro"]
    healthcheck:
      <<: *check
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/healthy"]

volumes:
  airflow:
  home:
  postgres:
  prometheus:
  store:
