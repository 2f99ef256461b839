// Code that only workflows started by an earlier release reach.
import { workflowInfo } from '@temporalio/workflow';
import type { TaskPlan } from '../../src/contract/workflow/progress.js';
import { AGENT_KEY, STATUS_KEY } from '../../src/contract/workflow/search-attributes.js';

/** A 0.1 worker set the search attributes when it started a workflow, and such a history has no upsert of them. */
export function statusIndexedAtStart(plan: TaskPlan): string | undefined {
  const given = workflowInfo().typedSearchAttributes;
  return plan.launchesLocally && (given.get(AGENT_KEY) ?? null) === plan.agent ? given.get(STATUS_KEY) : undefined;
}
