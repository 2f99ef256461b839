import { Webhook } from 'standardwebhooks';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { git } from '../../agents/git-server.js';
import { PATH_WITH_CLIS } from '../../agents/install-clis.js';
import { eventually } from '../../support/eventually.js';
import { cleanEnv, runProgram } from '../../support/longhaul-process.js';
import { triggersOf } from '../../support/triggers.js';
import { CURRENT } from '../builds.js';
import { listPaths, readResponses } from './responses.js';
import { nextTimesOf, scheduleOf, storeTriggers, storeWebhooks } from './automation.js';
import { BINARY, call, storeKeys, storeRegistries, storeUploads } from './registries.js';
import { completed, storeClaudeSession, storeImportedSession, storeShellSessions } from './sessions.js';
import { startExternalServices } from './external-services.js';
import { POD_REASONS, storeEndings, storeUnfinished } from './tasks.js';

const SETTINGS = {
  PATH: PATH_WITH_CLIS,
  LONGHAUL_MAX_CONCURRENT: '12',
  LONGHAUL_SWEEP_SECONDS: '1',
  // A checkpoint of the running task would change a response between the readings before and after the upgrade.
  LONGHAUL_CHECKPOINT_SECONDS: '86400',
};
const REPEATED = { agent: 'equipped', instructions: 'echo once', context: 'Asked twice' };
const REPEATED_WITH_ID = { task_id: '0b0e7c1e-5d0c-4c57-9f5a-3a1f0c9d2e11', command: ['true'] };

const reversed = (text) => text.split('').reverse().join('');
const bytesOf = async (chunks) => {
  const all = [];
  for await (const chunk of chunks) all.push(chunk);
  return Buffer.concat(all);
};

async function storeEverything(longhaul, external) {
  const uploads = await storeUploads(longhaul);
  await storeRegistries(longhaul, uploads.reference);
  const unfinished = await storeUnfinished(longhaul, external, uploads.text);
  const storing = Object.entries({
    keys: storeKeys(longhaul),
    endings: storeEndings(longhaul, external),
    shell: storeShellSessions(longhaul, external, uploads.binary),
    claude: storeClaudeSession(longhaul, external),
    imported: storeImportedSession(longhaul),
    triggers: storeTriggers(longhaul),
    webhooks: storeWebhooks(longhaul, external),
    repeated: Promise.all(
      [REPEATED, REPEATED_WITH_ID].map((request) => completed(longhaul, request, { force: undefined })),
    ),
  }).map(async ([name, stored]) => [name, await stored]);
  const stored = { uploads, unfinished, ...Object.fromEntries(await Promise.all(storing)) };
  await longhaul.run({
    command: ['true'],
    callback_url: `${external.receiver.url}/down-controller`,
    callback_token: 'still-owed',
  });
  await eventually(() => expect(external.postsTo('/down-controller')).not.toEqual([]));
  return stored;
}

/** Logs are archived and sessions indexed after a task's ending, so this reads until nothing changes. */
async function settledResponses(longhaul) {
  const paths = await listPaths(longhaul);
  let last;
  return eventually(async () => {
    const earlier = last;
    last = await readResponses(longhaul, paths);
    expect(last).toEqual(earlier);
    return last;
  });
}

/**
 * Stores everything with a release, replaces its processes with the current build's, and uses it all.
 * `start(settings)` starts the release, and returns its driver and its processes.
 */
export function describeStoredData(release, start) {
  let longhaul, external, stored, before, after;

  beforeAll(async () => {
    let processes;
    external = await startExternalServices();
    ({ longhaul, processes } = await start({ ...SETTINGS, NODE_EXTRA_CA_CERTS: external.certificate.file }));
    // The released client is used throughout, as a user's program would go on using it.
    longhaul.client = new (release.load('longhaul/client').Longhaul)(longhaul);
    stored = await storeEverything(longhaul, external);
    before = await settledResponses(longhaul);

    for (const part of processes) expect(await part.signal('SIGTERM')).toBe(0);
    external.controllerIsDown = false;
    external.receiver.requests.length = 0;
    await Promise.all(processes.map((part) => Object.assign(part, { program: CURRENT.cli }).start()));
    after = await readResponses(longhaul, Object.keys(before));
  });
  afterAll(async () => {
    await longhaul?.stop();
    await external?.stop();
  });

  const resume = ({ session_id }, instructions, fields = {}) =>
    completed(longhaul, { session_id, instructions, ...fields });
  const search = async (q) =>
    (await call(longhaul, 'GET', `/sessions?q=${q}`)).sessions.map(({ session_id }) => session_id);

  test('the release stored a task for every reason that needs no pod', () => {
    const { REASONS } = release.module('statuses');
    const reasons = Object.entries(stored.endings).map(([meant, { reason }]) => [meant, reason]);
    const wanted = REASONS.filter((reason) => !POD_REASONS.includes(reason));
    expect(Object.fromEntries(reasons)).toEqual(Object.fromEntries(wanted.map((reason) => [reason, reason])));
  });

  test('every response still has everything that the release returned', () => {
    const { home, clone } = stored.shell;
    expect(Object.values(before).map(({ bytes }) => bytes)).toContain(BINARY.toString('latin1'));
    expect(before[`/tasks/${clone.first.task_id}/patch`].bytes).toContain('+untracked');
    expect(before[`/tasks/${stored.endings.agent_done.task_id}/logs?attempt=1`].bytes).toContain('try 1');
    expect(before[`/sessions/${home.first.session_id}/summary`].json.text).toBe('# Written by hand');
    // A message is for people, and this one has been reworded.
    const reworded = JSON.parse(JSON.stringify(before).replaceAll('behind 0 tasks', 'next in line'));
    for (const path of Object.keys(before)) expect.soft(after[path], path).toMatchObject(reworded[path]);
  });

  describe.concurrent('after the upgrade', () => {
    test('each task has its resolved request, without its sealed values', async () => {
      const ids = Object.keys(before).flatMap((path) => /^\/tasks\/([\w-]{36})$/.exec(path)?.[1] ?? []);
      for (const id of ids) {
        const { status, text } = await longhaul.http('GET', `/api/v1/tasks/${id}/request`);
        const wasRefused = ['invalid_task', 'queue_full'].includes(before[`/tasks/${id}`].json.reason);
        expect(status, text).toBe(wasRefused ? 404 : 200);
        expect(text).not.toMatch(/sealed-callback-token|still-owed|task-hook|second-value/);
      }
      expect(await call(longhaul, 'GET', `/tasks/${stored.repeated[0].task_id}/request`)).toMatchObject({
        ...REPEATED,
        agent_version: 2,
        skill_versions: { greeting: 2 },
        env: { EDITION: 'two' },
      });
    });

    test('the running task and the queued one finish, once each', async () => {
      const { gate, running, queued } = stored.unfinished;
      expect([running, queued].map((id) => after[`/tasks/${id}`].json.status)).toEqual(['running', 'queued']);
      gate.open();
      const done = { status: 'completed', attempt: 1 };
      const record = await longhaul.client.wait(running);
      expect(record).toMatchObject({ ...done, result_text: 'before\nafter\n' });
      expect(await longhaul.client.wait(queued)).toMatchObject({
        ...done,
        result_text: `${reversed('second-value')}\nuploaded\n`,
      });
      expect(gate.notes()).toEqual(['running', 'queued']);
      expect([await longhaul.closed(running), await longhaul.closed(queued)]).toEqual(['COMPLETED', 'COMPLETED']);

      expect(await longhaul.client.logs(running)).toMatch(/before\n.*after\n/s);
      expect(await longhaul.client.files(running)).toMatchObject([{ name: 'after.txt' }]);
      expect(String(await bytesOf(longhaul.client.patch(running)))).toMatch(/\+after.*\+before/s);
      expect((await resume(record, 'cat before.txt after.txt')).result_text).toBe('before\nafter\n');
      await eventually(() => {
        expect(external.postsTo('/controller')).toMatchObject([
          { headers: { authorization: 'Bearer sealed-callback-token' } },
        ]);
        expect(external.postsTo('/task-hook').map(({ body }) => JSON.parse(body).status)).toEqual(['completed']);
      });
    });

    test('a controller that was down is notified', async () => {
      await eventually(
        () =>
          expect(external.postsTo('/down-controller')).toMatchObject([
            { headers: { authorization: 'Bearer still-owed' } },
          ]),
        { timeout: 180_000 },
      );
    });

    test.for(['home', 'clone', 'path'])('the session %s resumes as it was left, twice', async (name) => {
      const { first, show } = stored.shell[name];
      expect(first.result_text).toMatch(/^axolotl\n\d+ 256\ntool ran\nnotes\/deep\n/);
      const second = await resume(first, `set -e; echo more > ~/more.txt ${show}`);
      expect(second.result_text).toBe(first.result_text);
      expect((await resume(first, `set -e; cat ~/more.txt ${show}`)).result_text).toBe(`more\n${first.result_text}`);
    });

    test("a resume's patch and push build on the release's", async () => {
      const { first } = stored.shell.pushed;
      const { path } = external.gitServer;
      const pushed = git(path, ['rev-parse', 'released-work']);
      const { task_id } = await resume(first, 'echo later > later.txt');
      expect(git(path, ['diff', '--name-status', pushed, 'released-work'])).toBe('A\tlater.txt');
      expect(git(path, ['merge-base', pushed, 'released-work'])).toBe(pushed);
      const clone = external.gitServer.patched(await bytesOf(longhaul.client.patch(task_id)));
      git(clone, ['add', '--all']);
      expect(git(clone, ['write-tree'])).toBe(git(path, ['rev-parse', 'released-work^{tree}']));
    });

    test('Claude Code resumes with its conversation and its files', async () => {
      const model = await external.startModel([{ shell: 'rev animal.txt' }, { text: 'Still there.' }]);
      const record = await resume(stored.claude, 'Look again.', model.fieldsFor('claude'));
      expect(record.result_text).toBe('Still there.');
      expect(model.requests[0].body).toContain('The marsupial is noted.');
      expect(model.requests[1].body).toContain(reversed('quokka'));
    });

    test('an imported session resumes', async () => {
      const model = await external.startModel([{ text: 'Ants.' }]);
      await resume({ session_id: stored.imported }, 'What do they eat?', model.fieldsFor('claude'));
      expect(model.requests[0].body).toContain('In Asia and Africa.');
    });

    test('search finds what the release indexed', async () => {
      expect(await search('pangolin')).toEqual([stored.imported]);
      expect(await search('marsupials')).toEqual([stored.claude.session_id]);
      expect(await search('axolotl&tags=kept')).toEqual([stored.shell.home.first.session_id]);
    });

    test('keys keep their roles, and a revoked one stays revoked', async () => {
      const statuses = async (token) => [
        (await longhaul.http('GET', '/api/v1/tasks', undefined, { token })).status,
        (await longhaul.http('POST', '/api/v1/tasks', { command: ['true'], force: true }, { token })).status,
        (await longhaul.http('GET', '/api/v1/keys', undefined, { token })).status,
      ];
      expect(await statuses(stored.keys.reader)).toEqual([200, 403, 403]);
      expect(await statuses(stored.keys.ci)).toEqual([200, 201, 403]);
      expect(await statuses(stored.keys.revoked)).toEqual([401, 401, 401]);
    });

    test("an agent's first version runs with its secrets, service, config and reference file", async () => {
      const script =
        'echo $EDITION $CACHE_NAME; echo "$DEPLOY_KEY $CACHE_PASSWORD" | rev; cat reference_files/*; grep -c retries configs/*';
      const { result_text } = await completed(longhaul, script, { agent: 'equipped', agent_version: 1 });
      expect(result_text).toBe(`one main\n${reversed('second-value open-sesame')}\nreference\n1\n`);
    });

    test('uploads and outputs serve as inputs, and a prepared upload can be finished', async () => {
      const { upload_id, upload_url } = stored.uploads.prepared;
      expect((await fetch(upload_url, { method: 'PUT', body: 'late\n' })).status).toBe(200);
      const { file_id } = await call(longhaul, 'POST', '/uploads/complete', { upload_id });
      const output = (await longhaul.client.files(stored.shell.home.first.task_id)).find(
        ({ name }) => name === 'copy.bin',
      );
      const { result_text } = await completed(longhaul, 'cd task_files; cat late.txt; cmp bytes.bin copy.bin', {
        input_file_ids: [file_id, stored.uploads.binary, output.id],
      });
      expect(result_text).toBe('late\n');
    });

    test('a repeated request finds its task, and a task can be run again', async () => {
      const answers = [await longhaul.client.submit(REPEATED), await longhaul.client.submit(REPEATED_WITH_ID)];
      expect(answers).toMatchObject(stored.repeated.map(({ task_id }) => ({ task_id, deduplicated: true })));
      const { task_id } = await call(longhaul, 'POST', `/tasks/${stored.endings.agent_failed.task_id}/rerun`);
      expect(await longhaul.client.wait(task_id)).toMatchObject({
        reason: 'agent_failed',
        exit_code: 3,
        tags: ['released'],
      });
    });

    test('each waiting trigger fires', async () => {
      const triggers = triggersOf(longhaul);
      const { timer, webhook, poll, gate } = stored.triggers;
      gate.open();
      await call(longhaul, 'POST', `/triggers/${timer.trigger_id}/fire`);
      expect((await fetch(webhook.fire_url, { method: 'POST' })).ok).toBe(true);
      await triggers.until(timer, { status: 'responded', response_text: 'timer\n', fire_count: 1 }, 180_000);
      await triggers.until(webhook, { status: 'responded', response_text: 'webhook\n', fire_count: 1 }, 180_000);
      await triggers.until(poll, { status: 'responded', response_text: 'poll\n', checks: 3 }, 180_000);
    });

    test('the schedule runs, and keeps its times even when Temporal has lost it', async () => {
      const triggers = triggersOf(longhaul);
      const { schedule, nextTimes } = stored.triggers;
      expect(new Set(nextTimes.map((time) => `${time.getUTCDay()} ${time.getUTCDate()}`))).toEqual(new Set(['5 13']));
      await scheduleOf(longhaul, schedule).trigger();
      const run = await eventually(
        async () => (await triggers.list(`status=all&schedule_id=${schedule.trigger_id}`))[0] ?? expect.unreachable(),
      );
      await triggers.until(run, { status: 'responded', response_text: `${reversed('second-value')}\n` }, 180_000);
      expect(await nextTimesOf(longhaul, schedule)).toEqual(nextTimes);

      await scheduleOf(longhaul, schedule).delete();
      await eventually(async () => expect(await nextTimesOf(longhaul, schedule)).toEqual(nextTimes));
      await triggers.until(schedule, { status: 'waiting', next_at: nextTimes[0].toISOString() });
    });

    test('a webhook is posted to its sealed URL, and signed with its first secret', async () => {
      const { task_id } = await longhaul.run({ agent: 'announced' });
      const { body, headers } = await eventually(() => external.postsTo('/taken')[0] ?? expect.unreachable());
      expect(new Webhook(stored.webhooks.taken.signing_secret).verify(body, headers)).toMatchObject({
        task_id,
        event_type: 'completed',
      });
    });

    test('the released command line runs a task', async () => {
      const env = cleanEnv({ LONGHAUL_URL: longhaul.url, LONGHAUL_API_KEY: longhaul.apiKey });
      const run = (script) => runProgram(process.execPath, [release.cli, 'run', script], { env });
      expect(await Promise.all([run('echo $((6 * 7))'), run('exit 3')])).toMatchObject([
        { code: 0, stdout: expect.stringMatching(/^42$/m) },
        { code: 1 },
      ]);
    });
  });
}
