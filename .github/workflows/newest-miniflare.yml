# package.json pins Miniflare, because src/local depends on how it starts workerd. This says whether the pin can be raised.
name: Newest Miniflare

on:
  schedule:
    - cron: "17 5 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  local-server:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - run: npm ci --no-audit --no-fund
      - run: npm install --no-save --no-audit --no-fund miniflare@latest
      - run: npm test
      - run: npm run test:slow
