rules:
  - name: delisted symbol
    operation: GetQuote
    when:
      - { xpath: //symbol, equals: GONE }
    reply:
      fault: { code: Client, message: GONE is no longer listed, name: UnknownSymbol, data: { symbol: GONE } }
