import { expect } from 'vitest';
import { eventually } from './eventually.js';

/** The trigger routes of a running Longhaul. A prompt is a script for the `shell` agent. */
export function triggersOf(longhaul) {
  const call = (method, path, body = undefined) => longhaul.http(method, `/api/v1/triggers${path}`, body);
  const get = async (id) => (await call('GET', `/${id}`)).body;
  return {
    call,
    get,
    list: async (query) => (await call('GET', `?${query}`)).body.triggers,
    async create(fields) {
      const answer = await call('POST', '', fields.task || fields.session_id ? fields : { agent: 'shell', ...fields });
      expect(answer.status, answer.text).toBe(201);
      return answer.body;
    },
    until: ({ trigger_id }, fields, timeout = 60_000) =>
      eventually(
        async () => {
          const trigger = await get(trigger_id);
          expect(trigger, trigger.error).toMatchObject(fields);
          return trigger;
        },
        { timeout, interval: 200 },
      ),
    async tasks({ trigger_id }) {
      const { tasks } = await longhaul.client.list({ limit: 200 });
      return tasks.filter(({ metadata }) => metadata.trigger_id === trigger_id);
    },
    workflow: ({ trigger_id }) => longhaul.temporal.workflow.getHandle(`trigger-${trigger_id}`),
  };
}
