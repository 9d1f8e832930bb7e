const MiB = 1024 * 1024;

/** Every limit a user can meet. `docs/limits.md` states them. */
export const LIMITS = {
  bodyBytes: 16 * MiB,
  /** A reply once it is built: the body with its attachments, or a template's output. It must fit in one RPC. */
  replyBytes: 30 * MiB,
  /**
   * A call's URL and headers, measured as JSON. A reply's headers have the same limit, and one row of the journal must
   * hold both.
   */
  headerBytes: 384 * 1024,
  nestingLevels: 200,
  /** Tags in an XML message that is parsed in full, for XPath, `data` or validation. It bounds the tree's memory. */
  xmlTags: 200_000,
  /** Values in a JSON body, or fields in a form. It bounds memory as `xmlTags` does. */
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
  /** The total size of one operation's rules in one run. The operation object keeps them all in memory. */
  rulesBytes: 24 * MiB,
  journalCalls: 100_000,
  journalBytes: 256 * MiB,
  /** The total size of all journals, when the objects run in the memory host. */
  memoryJournalsBytes: 512 * MiB,
  variablesBytes: MiB,
  claimLength: 500,
  /** Keys that one request or one reply may claim. */
  claimsAtOnce: 100,
  claimsPerRun: 10_000,
  /** How many values from one call are looked up as claimed keys, to find the call's run. */
  keysTried: 20,
  webhooksPerCall: 10,
  /** Webhooks that are waiting to be sent, for one operation in one run. */
  waitingWebhooks: 1000,
  /** The length of a chain in which each webhook or forwarded call arrives at a mock and causes the next. */
  hops: 10,
  webhookBytes: MiB,
  webhookHeadBytes: 16 * 1024,
  webhookRetries: 10,
  webhookTimeoutMs: 60_000,
  /** Steps that one template, JSONPath or JSON comparison may take in the `native` part of a rule. */
  nativeSteps: 5_000_000,
  /** Steps that a regular expression in a rule's `native` part may take, if RE2 cannot run that expression. */
  regexSteps: 2_000_000,
  /** Operations that one run has called or set up. */
  operationsPerRun: 5000,
  /**
   * How many operations calls may add to the run `default`, for one service that takes any operation name.
   * Anyone can reach that run, and it never expires.
   */
  inventedOperations: 500,
  /** Calls to a wrong URL that a run records. Each service has this many, and so do URLs that name no service. */
  strayCalls: 100,
  /** How much is recorded of a call to a wrong URL. It applies once to the body, and once to the URL and headers. */
  strayBytes: 64 * 1024,
} as const;

export const inMiB = (bytes: number): string => `${bytes / MiB} MiB`;
