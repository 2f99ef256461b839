import { sql } from 'kysely';
import type { TaskRecord } from '../../src/contract/api/record.js';
import type { AttemptRef, Ending } from '../../src/contract/workflow/progress.js';
import { recordAttemptEnding, recordEnding } from '../../src/features/execution/ending.js';
import { recordProgress, type Progress } from '../../src/features/execution/progress.js';
import type { Services } from '../../src/features/services.js';
import { toTaskRecord } from '../../src/features/tasks/records.js';

export interface RecordActivities {
  recordProgress(progress: Progress): Promise<void>;
  recordAttempt(ref: AttemptRef, ending: Ending): Promise<void>;
  recordEnding(taskId: string, ending: Ending): Promise<TaskRecord>;
  reachDatabase(): Promise<void>;
}

/** The steps that copy the workflow's decisions to the readable record. */
export function createRecordActivities(services: Services): RecordActivities {
  return {
    recordProgress: (progress) => recordProgress(services, progress),
    recordAttempt: (ref, ending) => recordAttemptEnding(services, ref, ending),
    recordEnding: async (taskId, ending) => toTaskRecord(services, await recordEnding(services, taskId, ending)),
    reachDatabase: async () => {
      await sql`select 1`.execute(services.db);
    },
  };
}
