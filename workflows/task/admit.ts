import { BODY_JSON_LIMITS } from '../../src/contract/api/limits.js';
import type { TaskRecord } from '../../src/contract/api/record.js';
import { cutBelow } from '../../src/lib/json-size.js';
import { tryLocalFirst } from '../activity-calls.js';
import type { Inbox } from './inbox.js';
import { showNotYetAdmitted, showRecord, StatusView } from './status-view.js';
import type { Task } from './task.js';

/** Validates and stores the request, unless the API has. A refused or already ended task comes back as its record. */
export async function admit(request: unknown, inbox: Inbox): Promise<{ task: Task } | { record: TaskRecord }> {
  showNotYetAdmitted();
  // No field may nest this deep, so what is left is still refused.
  const shallow = cutBelow(BODY_JSON_LIMITS.task.depth, request);
  const admission = await tryLocalFirst('Check the request', (activities) => activities.admitTask(shallow));
  if ('record' in admission) {
    showRecord(admission.record);
    return admission;
  }
  const { plan } = admission;
  if (plan.cancelRequested) inbox.add({ type: 'cancel' });
  return { task: { plan, inbox, view: new StatusView(plan) } };
}
