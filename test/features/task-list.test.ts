import { afterAll, beforeAll, expect, test } from 'vitest';
import { startOnSharedTemporal } from '../support/shared-servers.js';

const TAGS = { 'Nightly build': ['Équipe', 'a,b'], 'Nightly  report': ['équipe'], Weekly: ['équipe', 'a'], Last: [] };

let longhaul;
const ids = {};
beforeAll(async () => {
  longhaul = await startOnSharedTemporal();
  ids['Asks'] = await longhaul.submit('ask Well?', { name: 'Asks' });
  await longhaul.until(ids['Asks'], { needs_input: true });
  await longhaul.http('POST', '/api/v1/queue/pause', {});
  for (const [name, tags] of Object.entries(TAGS)) ids[name] = await longhaul.submit('true', { name, tags });
});
afterAll(() => longhaul?.stop());

const get = async (path, query = {}) =>
  (await longhaul.http('GET', `/api/v1${path}?${new URLSearchParams(query)}`)).body;
const namesOf = ({ tasks }) => tasks.map(({ name }) => name);

test.for<[string, () => object, string[]]>([
  ['a name with stray spaces', () => ({ q: ' nightly   BUILD ' }), ['Nightly build']],
  ["a name's own two spaces", () => ({ q: 'nightly  report' }), ['Nightly  report']],
  ['a whole id', () => ({ q: `${ids['Weekly']}\n` }), ['Weekly']],
  ['the start of an id', () => ({ q: ids['Weekly'].slice(0, 6).toUpperCase() }), ['Weekly']],
  ['too little of an id', () => ({ q: ids['Weekly'].slice(0, 5) }), []],
  ['a workflow id', () => ({ q: `task-${ids['Weekly']}` }), ['Weekly']],
  ['id_prefix', () => ({ id_prefix: ids['Last'].slice(0, 10) }), ['Last']],
  ['an id_prefix that no id can have', () => ({ id_prefix: '-' }), []],
  ['a tag in any letter case', () => ({ tag: 'ÉQUIPE' }), ['Weekly', 'Nightly  report', 'Nightly build']],
  ['a tag with a comma', () => ({ tag: 'a,b' }), ['Nightly build']],
  ['a tag with a stray space', () => ({ tag: 'a ' }), ['Weekly']],
  ['needs_input', () => ({ needs_input: true }), ['Asks']],
  ['needs_input: false', () => ({ needs_input: false, q: 's' }), ['Last']],
])('the list, its count and a bulk cancel agree on %s', async ([, filter, names]) => {
  expect(namesOf(await get('/tasks', filter()))).toEqual(names);
  expect(await get('/tasks/count', filter())).toEqual({ count: names.length });
  const { body } = await longhaul.http('POST', '/api/v1/tasks/cancel', { ...filter(), dry_run: true });
  expect(namesOf(body)).toEqual(names);
});

test('a search of only spaces filters nothing in the list, and cancels nothing', async () => {
  expect(await get('/tasks/count', { q: '  ' })).toEqual({ count: 5 });
  const { body } = await longhaul.http('POST', '/api/v1/tasks/cancel', { q: '  ' });
  expect(body.validation_errors).toEqual(['q: must not be empty']);
});

test.for([
  [{ id_prefix: 'xyz' }, 'id_prefix: must be the start of an id'],
  [{ needs_input: 'maybe' }, 'needs_input: must be true or false'],
  [{ ended_since: 'yesterday' }, 'ended_since: must be a time'],
])('the filter %j is refused', async ([filter, words]) => {
  expect((await get('/tasks', filter)).validation_errors).toEqual([expect.stringContaining(words as string)]);
});

test('each page leads back to the one before it', async () => {
  const first = await get('/tasks', { limit: 2 });
  const second = await get('/tasks', { limit: 2, cursor: first.next_cursor });
  const third = await get('/tasks', { limit: 2, cursor: second.next_cursor });
  expect(namesOf(third)).toEqual(['Asks']);
  expect(await get('/tasks', { limit: 2, cursor: third.previous_cursor })).toEqual(second);
  expect([first.previous_cursor, second.previous_cursor]).toEqual([null, null]);
});

test('tags are suggested once each, in their commonest spelling', async () => {
  expect((await get('/tasks/tags')).tags).toEqual([
    { tag: 'équipe', count: 3 },
    { tag: 'a', count: 1 },
    { tag: 'a,b', count: 1 },
  ]);
  expect((await get('/tasks/tags', { q: ',B' })).tags).toEqual([{ tag: 'a,b', count: 1 }]);
});
