import { sql } from 'kysely';
import type { AttemptRef, Ending } from '../src/contract/progress.js';
import type { TaskRecord } from '../src/contract/record.js';
import { recordAttemptEnding, recordEnding } from '../src/tasks/ending.js';
import { recordProgress, type Progress } from '../src/tasks/progress.js';
import { presentTask } from '../src/tasks/records.js';
import type { Services } from '../src/tasks/services.js';

export interface RecordActivities {
  recordProgress(progress: Progress): Promise<void>;
  recordAttempt(ref: AttemptRef, ending: Ending): Promise<void>;
  recordEnding(taskId: string, ending: Ending): Promise<TaskRecord>;
  reachDatabase(): Promise<void>;
}

/** The steps that copy the workflow's decisions to the readable record. */
export function createRecordActivities(services: Services): RecordActivities {
  return {
    recordProgress: (progress) => recordProgress(services.db, progress),
    recordAttempt: (ref, ending) => recordAttemptEnding(services, ref, ending),
    recordEnding: async (taskId, ending) => presentTask(services, await recordEnding(services, taskId, ending)),
    reachDatabase: async () => {
      await sql`select 1`.execute(services.db);
    },
  };
}
