# Put ISSUER and SMTP_URL in deploy/.env, and point a proxy on the host at port 3000.
services:
  portal:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    env_file: .env
    environment:
      # The proxy reaches the container from this network's gateway.
      TRUSTED_PROXIES: 172.30.30.1
    ports: ['127.0.0.1:3000:3000']
    volumes: ['data:/data']
    init: true
    restart: unless-stopped
    stop_grace_period: 60s

volumes:
  data:

networks:
  default:
    ipam:
      config: [{ subnet: 172.30.30.0/24, gateway: 172.30.30.1 }]
