/** The reasons that an agent may give for a callback that failed or timed out. */
export const AGENT_REASONS = [
  'oom_killed',
  'config_error',
  'launch_failed',
  'stalled',
  'workspace_failed',
  'output_policy',
  'budget_exceeded',
  'setup_failed',
  'verification_failed',
  'input_timeout',
] as const;

export function agentReason(reason: unknown): (typeof AGENT_REASONS)[number] | undefined {
  return AGENT_REASONS.find((known) => known === reason);
}
