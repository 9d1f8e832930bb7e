# Any image with glibc, sh, npm and Node 22 or later. workerd does not run on Alpine.
ARG BASE=node:24-slim

FROM ${BASE} AS build
WORKDIR /opt/edgemock
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund --loglevel=error
COPY . .
RUN node scripts/build.mjs && npm prune --omit=dev --ignore-scripts --no-audit --no-fund --loglevel=error

FROM ${BASE} AS installed
COPY --from=build /opt/edgemock/node_modules /opt/edgemock/node_modules
COPY --from=build /opt/edgemock/dist /opt/edgemock/dist
COPY package.json LICENSE /opt/edgemock/
RUN ln -s /opt/edgemock/dist/cli/index.js /usr/local/bin/edgemock
ENV HOME=/tmp

# Stands in for the image wiremock/wiremock. Build it with: --target wiremock
FROM installed AS wiremock
# Compose files written for WireMock check its health with curl, and name its entry point by this path.
RUN command -v curl || (apt-get update -qq && apt-get install -qq -y --no-install-recommends curl && rm -rf /var/lib/apt/lists)
COPY scripts/container-start-wiremock.sh /docker-entrypoint.sh
RUN chmod 755 /docker-entrypoint.sh \
  && install -d -o 1000 -g 0 -m 775 /home/wiremock /home/wiremock/mappings /home/wiremock/__files
USER 1000:0
WORKDIR /home/wiremock
EXPOSE 8080 8443
HEALTHCHECK --interval=5s --timeout=5s --start-period=60s \
  CMD ["curl", "--fail", "--silent", "--noproxy", "*", "http://127.0.0.1:8080/__admin/health"]
ENTRYPOINT ["/docker-entrypoint.sh"]

# The last stage is the one that is built without --target.
FROM installed
COPY scripts/container-start.sh /opt/edgemock/
# Group 0 may write too, for platforms that pick the user's id.
RUN mkdir /responses && install -d -o 1000 -g 0 -m 775 /state
USER 1000:0
WORKDIR /tmp
VOLUME /responses
EXPOSE 8787
HEALTHCHECK --interval=5s --timeout=5s --start-period=60s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:8787/api/health').then((reply) => process.exit(reply.ok ? 0 : 1), () => process.exit(1))"]
ENTRYPOINT ["sh", "/opt/edgemock/container-start.sh"]
