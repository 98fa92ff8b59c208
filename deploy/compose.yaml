# Set POSTGRES_PASSWORD and PRORATA_PUBLIC_URL, then:
#   docker compose run --rm prorata init
#   docker compose up --detach
services:
  prorata:
    build: { context: .., dockerfile: deploy/Dockerfile }
    environment:
      DATABASE_URL: postgres://prorata@postgres/prorata
      # The password is kept out of the URL, so that it may hold any character.
      PGPASSWORD: ${POSTGRES_PASSWORD:?}
      PRORATA_PUBLIC_URL: ${PRORATA_PUBLIC_URL:?}
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["prorata:/data"] # the encryption key, and further settings in prorata.toml
    depends_on:
      postgres: { condition: service_healthy }
    stop_grace_period: 45s
    restart: unless-stopped
  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: prorata
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=prorata"]
      interval: 2s
      retries: 30
    restart: unless-stopped
volumes:
  prorata:
  postgres:
