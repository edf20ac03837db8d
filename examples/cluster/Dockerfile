# Not run here: the tests have no container engine. Build it from the repository's root:
#   docker build -f examples/cluster/Dockerfile -t trunkline .
FROM node:22-bookworm-slim AS build
WORKDIR /source
COPY . .
RUN npm pack --pack-destination /tmp

FROM node:22-bookworm-slim
# With no install scripts there is no SQLite addon. A cluster needs none, and Node 22 has its own SQLite.
RUN --mount=from=build,source=/tmp,target=/package \
  npm install --global --ignore-scripts /package/trunkline-*.tgz && install --directory --owner node /data
USER node
ENV TRUNKLINE_HOME=/data
EXPOSE 8420
ENTRYPOINT ["trunkline"]
CMD ["serve", "--host", "0.0.0.0"]
