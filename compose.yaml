# Needs three secrets in .env: see docs/deployment.md.
services:
  countersign:
    build: .
    restart: unless-stopped
    # The server takes up to 20 s to finish what is under way.
    stop_grace_period: 25s
    ports:
      - 127.0.0.1:3000:3000
    environment:
      DATABASE_URL: postgres://countersign:${POSTGRES_PASSWORD:?see docs/deployment.md}@postgres/countersign
      REDIS_URL: redis://redis
      COUNTERSIGN_ISSUER: ${COUNTERSIGN_ISSUER:-http://localhost:3000}
      COUNTERSIGN_MASTER_KEY: ${COUNTERSIGN_MASTER_KEY:?see docs/deployment.md}
      COUNTERSIGN_ADMIN_TOKEN: ${COUNTERSIGN_ADMIN_TOKEN:?see docs/deployment.md}
    depends_on:
      postgres:
        condition: service_healthy
      redis:
        condition: service_healthy

  postgres:
    image: postgres:17-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: countersign
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?see docs/deployment.md}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, countersign]
      interval: 2s
      retries: 30

  redis:
    image: redis:7-bookworm
    restart: unless-stopped
    # An evicted key would let a client assertion be replayed.
    command: [redis-server, --maxmemory-policy, noeviction, --appendonly, 'yes']
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 2s
      retries: 30

volumes:
  postgres:
  redis:
