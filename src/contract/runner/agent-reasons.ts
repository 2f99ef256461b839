/** The reasons that an agent may give for a failed callback. */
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
] as const;

export function agentReason(reason: unknown): (typeof AGENT_REASONS)[number] | undefined {
  return AGENT_REASONS.find((known) => known === reason);
}
