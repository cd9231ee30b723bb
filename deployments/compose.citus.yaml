# Allot on http://localhost:8080, over a Citus coordinator and two workers (docs/citus.md). Make .env as compose.yaml says, then:
#
#   docker compose -f compose.citus.yaml up --build
name: allot-citus

x-password: &password ${POSTGRES_PASSWORD:?see the top of compose.yaml}

x-node: &node
  image: citusdata/citus:13.2.0-pg15
  restart: unless-stopped
  # Docker's 64 MB is too little for parallel queries and index builds, and its 10 seconds for the last checkpoint.
  shm_size: 256mb
  stop_grace_period: 2m
  command: ["postgres", "-c", "wal_level=logical", "-c", "hba_file=/etc/pg_hba.conf"]
  configs: [{ source: hba, target: /etc/pg_hba.conf }]
  environment:
    POSTGRES_PASSWORD: *password
  networks: [nodes]
  healthcheck:
    test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "postgres"]
    interval: 2s
    retries: 60

services:
  coordinator:
    <<: *node
    networks: [nodes, default]
    volumes: ["coordinator:/var/lib/postgresql/data"]
  worker-1:
    <<: *node
    volumes: ["worker-1:/var/lib/postgresql/data"]
  worker-2:
    <<: *node
    volumes: ["worker-2:/var/lib/postgresql/data"]

  join:
    image: citusdata/citus:13.2.0-pg15
    networks: [nodes]
    entrypoint:
      - psql
      - --host=coordinator
      - --username=postgres
      - --set=ON_ERROR_STOP=1
      - --command=SELECT citus_set_coordinator_host('coordinator', 5432)
      - --command=SELECT citus_add_node('worker-1', 5432)
      - --command=SELECT citus_add_node('worker-2', 5432)
    healthcheck: { disable: true }
    depends_on:
      coordinator: { condition: service_healthy }
      worker-1: { condition: service_healthy }
      worker-2: { condition: service_healthy }

  allot:
    build: { context: .., dockerfile: deployments/Dockerfile }
    restart: unless-stopped
    stop_grace_period: 1m
    ports: ["127.0.0.1:8080:8080"]
    environment:
      DATABASE_URL: postgres://postgres:${POSTGRES_PASSWORD}@coordinator/postgres
      ALLOT_SECRET: ${ALLOT_SECRET:?see the top of compose.yaml}
      ALLOT_PUBLIC_URL: http://localhost:8080
    volumes: ["mail:/data"]
    depends_on:
      join: { condition: service_completed_successfully }

configs:
  # The nodes have no password for each other, so they trust their network, though not its gateway, which is the host.
  hba:
    content: |
      local all all                trust
      host  all all 127.0.0.1/32   trust
      host  all all ::1/128        trust
      host  all all 172.29.81.1/32 reject
      host  all all 172.29.81.0/24 trust
      host  all all all            scram-sha-256

networks:
  nodes:
    internal: true
    ipam:
      config: [{ subnet: 172.29.81.0/24, gateway: 172.29.81.1 }]

volumes:
  coordinator:
  worker-1:
  worker-2:
  mail:
