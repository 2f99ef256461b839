import type { Generated } from 'kysely';
import type { AgentEvent, AgentInput } from '../../../contract/runner/events.js';
import type { Json } from './columns.js';

/** What agents report as they work. */
export interface TaskEventsTable {
  task_id: string;
  id: number;
  attempt: number;
  at: Generated<Date>;
  type: AgentEvent['type'];
  event: Json<AgentEvent>;
}

/** What people send to running agents. */
export interface TaskMessagesTable {
  task_id: string;
  id: Generated<number>;
  attempt: number;
  question_id: string | null;
  input: Json<AgentInput>;
}
