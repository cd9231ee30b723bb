# Two replicas behind nginx on http://localhost:8080, and their mail on http://localhost:8025. In this folder:
#
#   printf 'ALLOT_SECRET=%s\nPOSTGRES_PASSWORD=%s\n' "$(openssl rand -hex 32)" "$(openssl rand -hex 16)" > .env
#   docker compose up --build
#   docker compose exec allot allot tenant list

name: allot

services:
  allot:
    build: { context: .., dockerfile: deployments/Dockerfile }
    deploy: { replicas: 2 }
    restart: unless-stopped
    stop_grace_period: 1m
    environment:
      DATABASE_URL: postgres://postgres:${POSTGRES_PASSWORD:?see the top of compose.yaml}@postgres/postgres
      REDIS_URL: redis://redis
      ALLOT_SECRET: ${ALLOT_SECRET:?see the top of compose.yaml}
      ALLOT_PUBLIC_URL: http://localhost:8080
      ALLOT_SMTP_URL: smtp://mail:1025?tls=off
      ALLOT_TRUSTED_PROXIES: 172.29.80.250
    depends_on:
      postgres: { condition: service_healthy }
      redis: { condition: service_started }

  proxy:
    image: nginx:1.28-alpine
    restart: unless-stopped
    ports: ["127.0.0.1:8080:80"]
    volumes: ["./compose.nginx.conf:/etc/nginx/conf.d/default.conf:ro"]
    networks:
      default: { ipv4_address: 172.29.80.250 }
    depends_on: [allot]

  postgres:
    image: postgres:18
    restart: unless-stopped
    # Docker's 64 MB is too little for parallel queries and index builds, and its 10 seconds for the last checkpoint.
    shm_size: 256mb
    stop_grace_period: 2m
    # A dump of the whole database locks every table: see docs/backup.md.
    command: ["postgres", "-c", "max_locks_per_transaction=1024"]
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?see the top of compose.yaml}
    volumes: ["postgres:/var/lib/postgresql"]
    healthcheck:
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "postgres"]
      interval: 2s
      retries: 60

  redis:
    image: redis:7-alpine
    restart: unless-stopped
    # It holds nothing that needs keeping.
    command: ["redis-server", "--save", ""]

  mail:
    image: axllent/mailpit:v1.27
    ports: ["127.0.0.1:8025:8025"]

networks:
  default:
    ipam:
      config: [{ subnet: 172.29.80.0/24 }]

volumes:
  postgres:
