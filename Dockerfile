# Any image with glibc, sh, npm and Node 22 or later. workerd does not run on Alpine.
ARG BASE=node:24-slim

FROM ${BASE} AS build
WORKDIR /opt/edgemock
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund --loglevel=error
COPY . .
RUN node scripts/build.mjs && npm prune --omit=dev --ignore-scripts --no-audit --no-fund --loglevel=error

FROM ${BASE}
COPY --from=build /opt/edgemock/node_modules /opt/edgemock/node_modules
COPY --from=build /opt/edgemock/dist /opt/edgemock/dist
COPY package.json LICENSE scripts/container-start.sh /opt/edgemock/
# Group 0 may write too, for platforms that pick the user's id.
RUN ln -s /opt/edgemock/dist/cli/index.js /usr/local/bin/edgemock \
  && mkdir /responses \
  && install -d -o 1000 -g 0 -m 775 /state

USER 1000:0
ENV HOME=/tmp
WORKDIR /tmp
VOLUME /responses
EXPOSE 8787
HEALTHCHECK --interval=5s --timeout=5s --start-period=60s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:8787/api/health').then((reply) => process.exit(reply.ok ? 0 : 1), () => process.exit(1))"]
ENTRYPOINT ["sh", "/opt/edgemock/container-start.sh"]
