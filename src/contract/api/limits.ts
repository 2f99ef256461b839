export const KIB = 1024;
export const MIB = 1024 * KIB;

export const LIMITS = {
  /** `instructions` and `context` together. */
  textBytes: 8 * MIB,
  /** Room for that text when a JSON writer escapes every non-ASCII character. */
  bodyBytes: 25 * MIB,
  briefBytes: 64 * MIB,
  metadataBytes: 64 * KIB,
  jsonDepth: 32,
  /** Linux refuses a longer argument or `NAME=value` string, and only when the program starts. */
  execStringBytes: 128 * KIB - 1,
  /** All variables and arguments of one agent; a Kubernetes Secret holds twice that. */
  execTotalBytes: 512 * KIB,
  registryEntryBytes: MIB,
  callbackBytes: 256 * KIB,
  errorCharacters: 5000,
  resultTextBytes: 64 * KIB,
  logChunkBytes: MIB,
  /** All events of one attempt, as JSON. */
  eventBytes: 64 * MIB,
  eventTextCharacters: 256 * KIB,
  eventsPerBatch: 1000,
  eventBatchBytes: 8 * MIB,
  finishMessageCharacters: 30_000,
  questionCharacters: 10_000,
  warnings: 50,
  warningCharacters: 1000,
  /** How much of the end of the output of `setup` or `verify` goes into its event and to the agent. */
  checkOutputBytes: 16 * KIB,
  listItems: 100,
  /** Temporal's default limit. */
  workflowIdCharacters: 1000,
  /** In one cancel by a filter, which holds up the queue while it writes. */
  cancelledTasks: 20_000,
  timeoutSeconds: 30 * 86_400,
} as const;

/** What a body's JSON may hold. It is measured before it is parsed. */
export const BODY_JSON_LIMITS = {
  /** The fields of a valid task have under half as many. */
  task: { depth: 200, values: 200_000 },
  /** Room for the most messages, each with a tool call, and for the tools' schemas. */
  chat: { depth: 200, values: 300_000 },
  /** Each entry of an `apply` may be as large as one that is sent alone. */
  definitions: { depth: 200, values: 1_000_000, entryDepth: 3 },
  /** The largest config has about half as many. */
  other: { depth: 200, values: 1_000_000 },
} as const;

export function describeSize(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${Number((bytes / KIB ** power).toFixed(1))} ${['bytes', 'KiB', 'MiB', 'GiB'][power]}`;
}
