import { executeChild, isCancellation } from '@temporalio/workflow';

/** Runs a task as a child that is expected to be cancelled, and returns what its failure tells the parent. */
export function parent(request) {
  return executeChild('runTask', {
    taskQueue: 'longhaul',
    workflowId: `task-${request.task_id}`,
    args: [request],
  }).catch((error) => ({ isCancellation: isCancellation(error), details: error.cause.details }));
}
