# Bitcoin Core, Postgres, one indexer and one server. See docs/operations.md.
#
#   POSTGRES_PASSWORD and RPC_PASSWORD go into URLs, so make them with `openssl rand -hex 24`.
#   CHAIN is Core's name for the network: main, testnet4, signet (the default) or regtest.
name: assay

x-assay: &assay
  build: ..
  init: true
  restart: unless-stopped
  stop_grace_period: 1m

x-database: &database
  ASSAY_DATABASE_URL: postgres://assay:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}@postgres/assay

services:
  core:
    # A community image of Core's release binaries. Pin a digest that you have checked.
    image: bitcoin/bitcoin:29
    command:
      - -chain=${CHAIN:-signet}
      - -printtoconsole
      - -rpcport=8332
      - -rpcbind=0.0.0.0
      # The port is not published, so only these services can reach it.
      - -rpcallowip=0.0.0.0/0
      - -rpcuser=assay
      - -rpcpassword=${RPC_PASSWORD:?set RPC_PASSWORD}
      - -zmqpubsequence=tcp://0.0.0.0:28332
    volumes:
      - core:/home/bitcoin/.bitcoin
    restart: unless-stopped
    stop_grace_period: 10m

  postgres:
    image: postgres:17
    command: >-
      -c shared_buffers=1GB -c maintenance_work_mem=512MB -c work_mem=32MB
      -c max_wal_size=8GB -c checkpoint_timeout=15min -c random_page_cost=1.1
    environment:
      POSTGRES_USER: assay
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    healthcheck:
      test: pg_isready --host 127.0.0.1 --username assay
      interval: 5s
    shm_size: 1gb
    volumes:
      - postgres:/var/lib/postgresql/data
    restart: unless-stopped
    stop_grace_period: 2m

  sync:
    <<: *assay
    command: [sync]
    environment:
      <<: *database
      ASSAY_RPC_URL: http://assay:${RPC_PASSWORD:?set RPC_PASSWORD}@core:8332
      ASSAY_ZMQ: tcp://core:28332
    depends_on:
      core: { condition: service_started }
      postgres: { condition: service_healthy }

  serve:
    <<: *assay
    command: [serve]
    environment: *database
    ports:
      - 127.0.0.1:3000:3000
      - 127.0.0.1:50001:50001
    depends_on:
      sync: { condition: service_healthy }

volumes:
  core:
  postgres:
