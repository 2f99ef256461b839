/**
 * What a runner can do beyond 0.1, each with the phrase that an error uses for it. Users copy the runner into their own
 * images, so it may be older than the server, and would silently ignore fields that it does not know.
 */
export const CAPABILITIES = {
  setup: "'setup'",
  cache: "'cache'",
  verify: "'verify'",
  push_on: "'workspace.push_on'",
  refs: "a 'workspace.push_branch' written as a ref",
  skill_files: 'a skill with files',
  mcp_json: "an MCP server written as in an .mcp.json (such as 'type: sse' or '${NAME:-default}')",
  checkpoint_2: 'a session that a newer runner has saved',
  input_timeout: "'input_timeout_seconds'",
  parking: 'a task that a newer runner has parked',
} as const;

export type Capability = keyof typeof CAPABILITIES;

/** The body of a runner's check-in. A 0.1 runner sends `{}`. */
export interface CheckInRequest {
  capabilities?: string[];
}
