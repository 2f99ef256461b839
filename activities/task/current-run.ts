import { Context } from '@temporalio/activity';
import { StepError } from '../../src/contract/workflow/errors.js';
import type { Run } from '../../src/features/tasks/store/runs.js';
import { isStorable } from '../../src/lib/text.js';

/** The workflow run that called this activity. */
export function currentRun(): Run {
  const { workflowId = '', runId = '' } = Context.current().info.workflowExecution ?? {};
  // PostgreSQL cannot store a NUL, so the activity would otherwise be retried for ever.
  if (!isStorable(workflowId)) throw new StepError('InvalidTaskError', 'The workflow id must not hold a NUL.');
  return { workflowId, runId };
}
