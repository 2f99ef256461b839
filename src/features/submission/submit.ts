import { randomUUID } from 'node:crypto';
import { ApiError } from '../../contract/api/errors.js';
import type { Submission } from '../../contract/api/record.js';
import { parseTaskRequest } from '../../contract/api/request.js';
import { ACTIVE_STATUSES } from '../../contract/api/statuses.js';
import { StepError } from '../../contract/workflow/errors.js';
import { workflowIdFor } from '../../contract/workflow/names.js';
import { describeError } from '../../lib/errors.js';
import type { TraceContext } from '../../lib/trace-context.js';
import type { Deps } from '../deps.js';
import { checkServices } from '../registry/dependencies.js';
import { toTaskRecord } from '../tasks/records.js';
import { startWorkflow } from '../tasks/start-workflow.js';
import { findTask } from '../tasks/store/reads.js';
import { enqueue, findDuplicate, type Identity } from './enqueue.js';
import { resolveTask, type RequestOptions } from './resolve.js';

export type SubmitDeps = Deps<'db' | 'temporal' | 'eagerTemporal' | 'keyring' | 'settings' | 'log'>;

/** What the HTTP request says besides its body. */
export interface SubmitContext {
  traceContext?: TraceContext;
  /** The id for a new task whose request names none. Unlike a `task_id`, it is no part of the request's hash. */
  creationId?: string;
}

/** Accepts a task request. Once this returns, the task is durable, even if its workflow has not been started. */
export async function submitTask(
  deps: SubmitDeps,
  body: unknown,
  createdBy: string,
  options?: RequestOptions & SubmitContext,
): Promise<Submission> {
  const { db, log } = deps;
  // A repeat is answered before it is resolved, since what the request names may have been deleted meanwhile.
  const first = options?.creationId && (await findTask(db, options.creationId));
  if (first) return { ...(await toTaskRecord(deps, first)), deduplicated: true };
  const resolved = await resolveTask(deps, parseTaskRequest(body), options);
  const givenId = resolved.request.task_id ?? options?.creationId;
  const taskId = givenId ?? randomUUID();
  const identity: Identity = {
    taskId,
    isIdRepeatable: givenId !== undefined,
    workflowId: workflowIdFor(taskId),
    runId: null,
    createdBy,
    traceContext: options?.traceContext,
    dedupeKey: resolved.contentHash,
    duplicateStatuses: [...ACTIVE_STATUSES, 'completed'],
  };
  if (resolved.spec.services.length > 0 && !(await findDuplicate(db, resolved, identity))) {
    await checkServices(db, resolved.spec.services).catch((error: unknown) => {
      throw error instanceof StepError ? new ApiError('dependency_unavailable', error.message) : error;
    });
  }
  const { task, deduplicated } = await enqueue(deps, resolved, identity);
  if (deduplicated) return { ...(await toTaskRecord(deps, task)), deduplicated };
  log.info({ task_id: taskId, agent: task.agent }, 'Task accepted');
  const run_id = await startWorkflow(deps, task).catch((error: unknown) => {
    log.warn({ task_id: taskId, error: describeError(error) }, 'Could not start the workflow; a periodic job will');
    return null;
  });
  return { ...(await toTaskRecord(deps, { ...task, run_id })), deduplicated };
}
