import type { Pinned } from '../../platform/db/tables/task-spec.js';
import type { Deps } from '../deps.js';
import { openRequests } from './requests.js';
import { findActiveWithInputs } from './store.js';

/** The files, agents and briefs that triggers' task requests refer to. Each future run needs them. */
export interface ScheduledInputs {
  fileIds: string[];
  agents: Pinned[];
  briefKeys: string[];
}

interface ScheduledTask {
  input_file_ids?: string[];
  agent?: string;
  agent_version?: number;
  brief_key?: string;
}

/** Throws if a request cannot be unsealed, since nothing is then known to be unused. */
export async function scheduledInputs({ db, keyring }: Deps<'db' | 'keyring'>): Promise<ScheduledInputs> {
  const triggers = await findActiveWithInputs(db);
  const tasks = triggers.map((trigger) => openRequests(keyring, trigger).first as ScheduledTask);
  return {
    fileIds: [
      ...tasks.flatMap(({ input_file_ids }) => input_file_ids ?? []),
      ...triggers.flatMap(({ body_file_id }) => body_file_id ?? []),
    ],
    agents: tasks.flatMap(({ agent: slug, agent_version: version }) => (slug && version ? { slug, version } : [])),
    briefKeys: tasks.flatMap(({ brief_key }) => brief_key ?? []),
  };
}
