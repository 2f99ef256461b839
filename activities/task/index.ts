import { cancellationSignal } from '@temporalio/activity';
import type { TaskRecord } from '../../src/contract/api/record.js';
import type {
  AttemptRef,
  Ending,
  LaunchDelay,
  LaunchRequest,
  Observation,
  RunOrigin,
  Takeover,
  Waits,
} from '../../src/contract/workflow/progress.js';
import type { AllDeps } from '../../src/features/deps.js';
import { readWaits } from '../../src/features/events/waits.js';
import { cleanUpTask } from '../../src/features/execution/clean-up.js';
import { resolveDependencies } from '../../src/features/execution/dependencies.js';
import { recordAttemptEnding, recordEnding } from '../../src/features/execution/ending.js';
import { beginParking, parkTask } from '../../src/features/execution/parking.js';
import { recordProgress } from '../../src/features/execution/progress.js';
import { takeOverAfterReset } from '../../src/features/execution/reset.js';
import { inspectAgent, stopAgent } from '../../src/features/execution/stop.js';
import type { Admission } from '../../src/features/submission/admit.js';
import { toHistoryRecord } from '../../src/features/tasks/history.js';
import type { Delivery } from '../../src/features/tasks/notify-controller.js';
import type { TaskProgress } from '../../src/features/tasks/store/lifecycle.js';
import { pingDatabase } from '../../src/platform/db/database.js';
import { assertDiskHasRoom } from '../../src/platform/storage/disk.js';
import { createAdmitTask } from './admit-task.js';
import { createAssembleBrief } from './assemble-brief.js';
import { currentRun } from './current-run.js';
import { createLaunchAgent } from './launch-agent.js';
import { createPostEnding } from './post-ending.js';

export interface TaskActivities {
  takeOverAfterReset: (request: unknown, resetRunId: string) => Promise<Takeover>;
  admitTask: (request: unknown, origin?: RunOrigin) => Promise<Admission>;
  resolveDependencies: (taskId: string) => Promise<string[]>;
  assembleBrief: (taskId: string) => Promise<string>;
  launchAgent: (request: LaunchRequest) => Promise<LaunchDelay | undefined>;
  inspectAgent: (ref: AttemptRef) => Promise<Observation | null>;
  stopAgent: (ref: AttemptRef) => Promise<Ending | null>;
  readWaits: (ref: AttemptRef) => Promise<Waits>;
  beginParking: (ref: AttemptRef) => Promise<boolean>;
  parkTask: (ref: AttemptRef) => Promise<Waits>;
  recordProgress: (progress: TaskProgress) => Promise<void>;
  recordAttempt: (ref: AttemptRef, ending: Ending) => Promise<void>;
  recordEnding: (taskId: string, ending: Ending) => Promise<TaskRecord>;
  cleanUp: (taskId: string) => Promise<void>;
  postEnding: (taskId: string) => Promise<Delivery>;
  reachDatabase: () => Promise<void>;
}

export function createTaskActivities(deps: AllDeps): TaskActivities {
  return {
    takeOverAfterReset: (request, resetRunId) =>
      takeOverAfterReset(deps, { request, resetRunId, run: currentRun() }, cancellationSignal()),
    admitTask: createAdmitTask(deps),
    resolveDependencies: (taskId) => resolveDependencies(deps.db, taskId),
    assembleBrief: createAssembleBrief(deps),
    launchAgent: createLaunchAgent(deps),
    inspectAgent: (ref) => inspectAgent(deps, ref),
    stopAgent: (ref) => stopAgent(deps, ref, cancellationSignal()),
    readWaits: (ref) => readWaits(deps.db, ref),
    beginParking: (ref) => beginParking(deps.db, ref),
    parkTask: (ref) => parkTask(deps, ref),
    recordProgress: (progress) => recordProgress(deps, progress),
    recordAttempt: (ref, ending) => recordAttemptEnding(deps, ref, ending),
    recordEnding: async (taskId, ending) => toHistoryRecord(deps, await recordEnding(deps, taskId, ending)),
    cleanUp: (taskId) => cleanUpTask(deps, taskId, cancellationSignal()),
    postEnding: createPostEnding(deps),
    reachDatabase: () => pingDatabase(deps.db).then(() => assertDiskHasRoom(deps.settings)),
  };
}
