# Not run here: the tests have no container engine.
#   export TRUNKLINE_MASTER_KEY=$(openssl rand -hex 32) POSTGRES_PASSWORD=$(openssl rand -hex 16)
#   docker compose up --build --detach
#   docker compose exec registry trunkline console http://localhost:8421
x-node: &node
  build: { context: ../.., dockerfile: examples/cluster/Dockerfile }
  init: true
  restart: unless-stopped
  stop_grace_period: 40s
  depends_on: [postgres, redis]
  environment:
    TRUNKLINE_MASTER_KEY: ${TRUNKLINE_MASTER_KEY:?}
    DATABASE_URL: postgres://postgres:${POSTGRES_PASSWORD:?}@postgres/postgres
    REDIS_URL: redis://redis

services:
  registry:
    <<: *node
    # The console edits this file, so it is copied once onto a volume.
    entrypoint: [sh, -c, 'cp -n /seed.yaml /data/trunkline.yaml; exec trunkline serve --host 0.0.0.0 --role registry']
    ports: ['127.0.0.1:8421:8420']
    volumes: ['./trunkline.yaml:/seed.yaml:ro', 'registry:/data']
  gateway:
    <<: *node
    command: [serve, --host, 0.0.0.0, --role, gateway]
    deploy: { replicas: 3 }
    volumes: ['./trunkline.yaml:/data/trunkline.yaml:ro']
  front:
    image: nginx:1.27
    depends_on: [gateway]
    ports: ['127.0.0.1:8420:8420']
    volumes: ['./nginx.conf:/etc/nginx/conf.d/default.conf:ro']
  postgres:
    image: postgres:17
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ['postgres:/var/lib/postgresql/data']
  redis:
    image: redis:7

volumes: { registry: {}, postgres: {} }
