import { ApiError } from '../../contract/api/errors.js';
import type { Handover } from '../../contract/runner/handover.js';
import { SIGNALS } from '../../contract/workflow/names.js';
import type { SignalOrigin } from '../../contract/workflow/progress.js';
import { signalOnce } from '../../platform/temporal/calls.js';
import { recordHandover } from '../attempts/store/handovers.js';
import { refOf } from '../attempts/store/lookups.js';
import type { Deps } from '../deps.js';
import { withOpenAttempt, type AgentCaller } from '../tasks/authenticate.js';

/** Passes on a runner's word that it can be stopped without loss. That binds nobody: the workflow decides. */
export async function receiveParkingOffer(
  { db, temporal }: Deps<'db' | 'temporal'>,
  caller: AgentCaller,
  handover: Handover,
): Promise<void> {
  const ref = refOf(caller.attempt);
  await withOpenAttempt(db, caller, async (transaction, { task }) => {
    if (task.question?.question_id !== handover.question_id)
      throw new ApiError('input_not_expected', 'That question is not open.');
    await recordHandover(transaction, ref, handover);
  });
  const origin: SignalOrigin = { attempt: ref.attempt };
  await signalOnce(temporal, caller.task, { name: SIGNALS.mayPark, identity: handover.question_id, args: [origin] });
}
