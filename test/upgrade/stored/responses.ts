import pMap from 'p-map';
import { call } from './registries.js';

const REGISTRIES = ['agents', 'skills', 'configs', 'services', 'secrets', 'tiers', 'service_types'];
const SESSION_PARTS = ['transcript', 'activity', 'checklist', 'notes', 'commits', 'tasks', 'summary'];

/** Every route that reads something stored, for each thing that is stored. */
export async function listPaths(longhaul) {
  const get = (path) => call(longhaul, 'GET', path);
  const lists = { tasks: '/tasks?limit=200', sessions: '/sessions?limit=200', triggers: '/triggers?status=all' };
  const paths = [...Object.values(lists), '/keys', '/tags', '/webhooks', ...REGISTRIES.map((kind) => `/${kind}`)];
  for (const { task_id, attempts, status } of (await get(lists.tasks)).tasks) {
    const task = `/tasks/${task_id}`;
    paths.push(task, ...['logs', 'brief', 'patch', 'files', 'events?format=json'].map((part) => `${task}/${part}`));
    paths.push(...attempts.map((_, index) => `${task}/logs?attempt=${index + 1}`));
    if (status === 'completed')
      paths.push(...(await longhaul.client.files(task_id)).map(({ id }) => `${task}/files/${id}`));
  }
  for (const { session_id } of (await get(lists.sessions)).sessions)
    paths.push(`/sessions/${session_id}`, ...SESSION_PARTS.map((part) => `/sessions/${session_id}/${part}`));
  for (const { trigger_id } of (await get(lists.triggers)).triggers) paths.push(`/triggers/${trigger_id}`);
  for (const { webhook_id } of (await get('/webhooks')).webhooks)
    paths.push(`/webhooks/${webhook_id}`, `/webhooks/${webhook_id}/deliveries`);
  for (const kind of REGISTRIES) {
    for (const { slug, version } of (await get(`/${kind}`))[kind])
      paths.push(...Array.from({ length: version }, (_, index) => `/${kind}/${slug}?version=${index + 1}`));
  }
  return paths;
}

/** JSON responses are parsed, because they may gain fields. Briefs and other stored bytes are compared exactly. */
export async function readResponses(longhaul, paths) {
  const responses = {};
  await pMap(
    paths,
    async (path) => {
      const headers = { authorization: `Bearer ${longhaul.apiKey}` };
      const response = await fetch(`${longhaul.url}/api/v1${path}`, { headers });
      const bytes = Buffer.from(await response.arrayBuffer());
      const { status, ok } = response;
      const type = response.headers.get('content-type');
      const isJson = type?.includes('json') && !path.endsWith('/brief');
      responses[path] = {
        status,
        type,
        ...(ok && (isJson ? { json: JSON.parse(bytes) } : { bytes: bytes.toString('latin1') })),
      };
    },
    { concurrency: 4 },
  );
  return responses;
}
