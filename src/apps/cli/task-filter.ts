// The flags that `longhaul tasks` and `longhaul cancel` share.
import type { Command } from 'commander';
import type { TaskFilter } from '../../contract/api/task-filter.js';

export interface FilterOptions extends Pick<TaskFilter, 'status' | 'agent' | 'tag'> {
  needsInput?: boolean;
  session?: string;
  workflowId?: string;
  search?: string;
}

export function withFilterOptions(command: Command): Command {
  return command
    .option('--status <status>', "a status, or 'active'")
    .option('--needs-input', 'only those that wait for a person')
    .option('--agent <agent>', "only this agent's")
    .option('--tag <tag>', 'only those with this tag')
    .option('--session <session>', "only this session's")
    .option('--workflow-id <id>', 'only those with this workflow id in Temporal')
    .option('--search <text>', 'only those with this in their name, or as their workflow id');
}

/** The filter that the flags give, or undefined if there is none. */
export function filterOf(options: FilterOptions): TaskFilter | undefined {
  const { status, needsInput, agent, tag, session, workflowId, search } = options;
  const filter = {
    status,
    needs_input: needsInput,
    agent,
    tag,
    session_id: session,
    workflow_id: workflowId,
    q: search,
  };
  return Object.values(filter).some((value) => value !== undefined) ? filter : undefined;
}
