import type { Reason } from '../../src/contract/api/statuses.js';
import type { Ending, TaskPlan } from '../../src/contract/workflow/progress.js';

const TROUBLE_HINTS: Partial<Record<Reason, string>> = {
  image_unavailable: "The image cannot be pulled; check its name and the namespace's pull secrets.",
  config_error: 'The pod needs something that is missing from its namespace; create it.',
  unschedulable:
    'No node fits the pod; ask for fewer resources, add a node, or raise LONGHAUL_UNSCHEDULABLE_GRACE_SECONDS.',
  launch_failed: 'The container cannot be created; check the image and its command.',
};

/** Start-up trouble that did not clear, with the cluster's own message. */
export function troubleEnding(reason: Reason, message: string | undefined): Ending {
  return { reason, error: `${TROUBLE_HINTS[reason] ?? 'The pod cannot start.'} Kubernetes says: ${message ?? reason}` };
}

export function startTimeoutEnding(plan: TaskPlan, message: string | undefined): Ending {
  const what = plan.usesRunner ? 'check in' : 'start';
  const hint = message
    ? `Kubernetes says: ${message}`
    : `Raise start_timeout_seconds if its image is slow to pull${plan.usesRunner ? ', and check that it can reach LONGHAUL_AGENT_URL' : ''}.`;
  return { reason: 'start_timeout', error: `The agent did not ${what} within ${plan.startTimeoutSeconds} s. ${hint}` };
}

function defaultError(plan: TaskPlan, memory: string | undefined, { reason, callback }: Ending): string | undefined {
  if (reason === 'timeout' && (!callback || plan.usesRunner)) {
    return `The agent ran past its time-out of ${plan.timeoutSeconds} s; raise timeout_seconds if it needs longer.`;
  }
  if (reason === 'oom_killed') {
    const limit = memory ? `at its limit of ${memory}` : "at the namespace's default limit, or the node's";
    return `The agent ran out of memory ${limit}; raise resources.memory, or set retry_on_oom.`;
  }
  return callback && reason !== 'agent_done'
    ? `The agent reported '${callback.status}' and gave no error message.`
    : undefined;
}

/** Gives an ending without an error message one that names the task's limits. */
export function explain(plan: TaskPlan, memory: string | undefined, ending: Ending): Ending {
  return { ...ending, error: ending.error ?? defaultError(plan, memory, ending) };
}

export function notRetriedEnding(ending: Ending): Ending {
  return { ...ending, error: `${ending.error} It was not tried again, because the old agent may still be running.` };
}
