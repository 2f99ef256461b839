// While an agent CLI waits for a person, the runner saves its work and offers to be stopped. The workflow decides, and
// stops the runner as it would for any other reason.
import { LIMITS } from '../../contract/api/limits.js';
import type { Handover } from '../../contract/runner/handover.js';
import { describePaths } from '../../lib/archive/byte-paths.js';
import { describeError } from '../../lib/errors.js';
import { truncate } from '../../lib/text.js';
import { sleep } from '../../lib/timing.js';
import { withRetries } from '../api/retry.js';
import type { Attempt } from '../attempt/attempt.js';
import type { Checkpointer } from '../checkpoint/checkpointer.js';
import { findOrphans } from '../processes/orphans.js';
import type { Workspace } from '../workspace/workspace.js';
import type { Agent } from './agent.js';
import type { Wait } from './human-input.js';
import type { AgentSupport } from './run-agent.js';

export interface ParkingParts extends AgentSupport {
  agent: Agent;
  workspace: Workspace;
  checkpointer: Checkpointer;
}

/** Saves the work. Returns what stopping the agent would lose all the same, if anything. */
async function saveOrFindLoss(
  { environment, masker }: Attempt,
  { agent, workspace, checkpointer }: ParkingParts,
  { askerPid }: Wait,
): Promise<string | undefined> {
  if (agent.hasSubAgent) return 'A sub-agent is at work.';
  const [command] = agent.process ? await findOrphans(agent.process, environment.mark, askerPid) : [];
  if (command) return `A command still runs: \`${truncate(masker.text(command), 120)}\`.`;
  const dotFiles = workspace.newDotFiles();
  if (dotFiles.length > 0) return `A checkpoint does not keep HOME's own dot-files: ${describePaths(dotFiles)}.`;
  const snapshot = await checkpointer.saveNow();
  if (!agent.transcript?.isSaved) return 'The CLI has not stored its conversation.';
  if (snapshot?.readErrors.length) return 'Some files of the repository cannot be read.';
  return workspace.checkpoints.losses[0];
}

function handoverFor({ masker }: Attempt, { humanInput, helpers }: ParkingParts, wait: Wait): Handover {
  const { kept, denied, unread, autoAccepts } = humanInput;
  const ofThisCall = humanInput
    .earlierAnswersOf(wait.question)
    .map(({ question, answer }) => ({ ...kept.forHandover(question), answer }));
  return {
    question_id: wait.questionId,
    asked: kept.forHandover(wait.question),
    answered: [...kept.unused, ...ofThisCall].slice(-LIMITS.listItems),
    folders: kept.folders,
    denied: denied.slice(0, LIMITS.listItems).map((what) => truncate(masker.text(what), LIMITS.questionCharacters)),
    unread: unread.slice(-LIMITS.listItems),
    auto_accepts: autoAccepts,
    will_wake: helpers.willWake,
  };
}

/** Never rejects. What stands in the way may pass, so it tries again after each period until the wait is over. */
export async function offerToPark(attempt: Attempt, parts: ParkingParts, wait: Wait): Promise<void> {
  const { api, events, plan, terminated } = attempt;
  const seconds = plan.park_after_seconds;
  // A script has no conversation, and so cannot be continued.
  if (!seconds || !parts.agent.transcript) return;
  const over = AbortSignal.any([wait.over, terminated]);
  const offer = async (): Promise<string | undefined> => {
    const loss = await saveOrFindLoss(attempt, parts, wait);
    if (loss) return loss;
    const handover = handoverFor(attempt, parts, wait);
    await withRetries(() => api.json('POST', 'agent/park', handover, over), over);
    events.notice('The work is saved, so the agent can be stopped until its answer comes.');
    return undefined;
  };
  for (let isFirst = true; ; isFirst = false) {
    await sleep(seconds * 1000, over);
    if (over.aborted) return;
    const obstacle = await offer().catch((error: unknown) => `Its work cannot be saved: ${describeError(error)}`);
    if (!obstacle || over.aborted) return;
    if (isFirst) events.notice(`The task keeps its slot while it waits. ${obstacle}`);
  }
}
