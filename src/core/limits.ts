const MiB = 1024 * 1024;

/** Every limit a user can meet. `docs/limits.md` states them. */
export const LIMITS = {
  bodyBytes: 16 * MiB,
  /** A reply as it is built: a body with its attachments, or what a template makes. One RPC must carry it. */
  replyBytes: 30 * MiB,
  /** A call's URL and headers, as JSON, and the same for a reply's headers. A journal's row must hold both. */
  headerBytes: 384 * 1024,
  nestingLevels: 200,
  /** Tags in an XML message that is read whole, for XPath, `data` or validation. Bounds the tree's memory. */
  xmlTags: 200_000,
  /** The same for JSON values and form fields. */
  dataValues: 500_000,
  /** All of libxml2's memory in an isolate. `scripts/build-libxml2.mjs` writes the same cap into the wasm. */
  xmlMemoryBytes: 64 * MiB,
  multipartParts: 1000,
  uploadBytes: 25 * MiB,
  uploadFiles: 10_000,
  /** Documents that the command line gathers for one contract. */
  importedFiles: 500,
  delayMs: 300_000,
  waitMs: 300_000,
  queuedReplies: 10_000,
  rules: 1000,
  /** All the rules of one operation in one run, which its object keeps in memory. */
  rulesBytes: 24 * MiB,
  journalCalls: 100_000,
  journalBytes: 256 * MiB,
  /** All the journals together, where the objects are in memory. */
  memoryJournalsBytes: 512 * MiB,
  variablesBytes: MiB,
  claimLength: 500,
  /** In one request or one reply. */
  claimsAtOnce: 100,
  claimsPerRun: 10_000,
  /** The values of one call that are looked up as keys. */
  keysTried: 20,
  webhooksPerCall: 10,
  /** In one operation of one run. */
  waitingWebhooks: 1000,
  /** Webhooks and forwarded calls in a chain, each of which is itself a call to a mock. */
  hops: 10,
  webhookBytes: MiB,
  webhookHeadBytes: 16 * 1024,
  webhookRetries: 10,
  webhookTimeoutMs: 60_000,
  /** For one template, JSONPath or comparison of JSON in the `native` part of a rule. */
  nativeSteps: 5_000_000,
  /** For a regular expression in a `native` part that RE2 cannot run. */
  regexSteps: 2_000_000,
  /** Operations that one run has called or set up. */
  operationsPerRun: 5000,
  /**
   * How many operations calls may add to the run `default`, for one service that takes any operation name.
   * Anyone can reach that run, and it never expires.
   */
  inventedOperations: 500,
  /** Calls to a wrong URL that a run keeps for one service, and for no service. */
  strayCalls: 100,
  /** What is kept of such a call's body, and of its URL and headers. */
  strayBytes: 64 * 1024,
} as const;

export const inMiB = (bytes: number): string => `${bytes / MiB} MiB`;
