# Build from the top of a checkout: docker build -f deploy/Dockerfile .
FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY . .
# .npmrc silences npm, errors included.
RUN npm ci --ignore-scripts --loglevel=error \
  && node scripts/build.js \
  && npm ci --omit=dev --ignore-scripts --loglevel=error

FROM node:24-bookworm-slim
COPY --from=build /app/package.json /app/
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist
RUN ln -s /app/dist/src/main.js /usr/local/bin/portal && install -d -o node -m 700 /data
USER node
WORKDIR /data
ENV NODE_OPTIONS="--max-semi-space-size=16 --max-old-space-size=512"
ENV DATA_DIR=/data HOST=0.0.0.0
VOLUME /data
EXPOSE 3000
HEALTHCHECK CMD ["node", "-e", "fetch('http://127.0.0.1:3000/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
CMD ["portal", "serve"]
