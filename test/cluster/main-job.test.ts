import { createHash, randomUUID } from 'node:crypto';
import { Client } from 'minio';
import { describe, expect, test } from 'vitest';
import { startLoopbackServer } from '../support/loopback-server.js';
import { startGate } from './gate.js';
import { cluster } from './namespace.js';
import { core, KINDS, waitFor, plain, podName, TRAP_SIGTERM, NO_STDERR, useStack } from './stack.js';

const LOG_LIMIT = 64 * 1024;
const stack = useStack({ settings: { LONGHAUL_LOG_LIMIT_BYTES: String(LOG_LIMIT) } });

async function tokenOf(id) {
  const { data } = await core.readNamespacedSecret({ namespace: stack.namespace.name, name: podName(id) });
  return Buffer.from(data.CALLBACK_TOKEN, 'base64').toString();
}

describe.concurrent('a pod', () => {
  test('fetches its brief, checks in and calls back, and leaves only its record and log', async () => {
    const { longhaul } = stack;
    await longhaul.put('skills', 'brevity', { instructions: 'Be brief.' });
    const record = await stack.run('grep -o "Be b[r]ief." "$LONGHAUL_BRIEF"; echo note >&2', { skills: ['brevity'] });

    expect(record).toMatchObject({ status: 'completed', reason: 'agent_done', exit_code: 0 });
    expect(record.result_text).toBe('Be brief.\n');
    expect(await longhaul.closed(record.task_id)).toBe('COMPLETED');
    const { events } = await longhaul.workflow(record.task_id).fetchHistory();
    const signals = events.flatMap((event) => event.workflowExecutionSignaledEventAttributes?.signalName ?? []);
    // Reconciliation may repeat the slotGranted signal, and a signal about the pending pod may precede the check-in.
    const sinceCheckIn = signals.slice(signals.indexOf('checkIn')).filter((name) => name !== 'slotGranted');
    expect(sinceCheckIn.slice(0, 2)).toEqual(['checkIn', 'callback']);
    expect(events.length).toBeLessThanOrEqual(60);
    expect((await stack.logs(record.task_id)).split('\n').sort()).toEqual(['', 'Be brief.', 'note']);
  });

  test('is restricted, has its ports and resources, and gets secrets by reference only', async ({ onTestFinished }) => {
    const { longhaul, namespace } = stack;
    const gate = await startGate(onTestFinished);
    const body = { metadata: { name: 'held' }, stringData: { key: 'held-by-cluster' } };
    await core.createNamespacedSecret({ namespace: namespace.name, body });
    await longhaul.put('secrets', 'stored', { value: 'stored-$$-$(HOME)' });
    await longhaul.put('secrets', 'held', { secret_key_ref: { name: 'held', key: 'key' } });
    const resources = { cpu: '500m', memory: '256Mi' };
    const id = await longhaul.submit(
      `${gate.wait}; id -u; ls /var/run/secrets 2>/dev/null; echo "$STORED $HELD" | tr a-z A-Z`,
      {
        secrets: ['stored', 'held'],
        resources,
        ports: [{ container_port: 6080, protocol: 'udp' }],
      },
    );
    await gate.reachedBy(1);

    const pod = await stack.pod(id);
    expect(pod.spec).toMatchObject({
      automountServiceAccountToken: false,
      enableServiceLinks: false,
      securityContext: { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } },
      containers: [
        {
          securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } },
          resources: { requests: resources, limits: resources },
          ports: [{ containerPort: 6080, protocol: 'UDP' }],
        },
      ],
    });
    for (const secret of [await tokenOf(id), 'stored-$', 'held-by-cluster']) {
      expect(JSON.stringify(pod)).not.toContain(secret);
    }
    gate.open();
    // The script prints the secrets in capitals, because their exact values are masked.
    expect((await stack.ended(id)).result_text).toBe('1000\nSTORED-$$-$(HOME) HELD-BY-CLUSTER\n');
    expect(await core.readNamespacedSecret({ namespace: namespace.name, name: 'held' })).toMatchObject({
      metadata: { name: 'held' },
    });
  });

  test("keeps the token from the runner's agent", async ({ onTestFinished }) => {
    const gate = await startGate(onTestFinished);
    const id = await stack.longhaul.submit(`${gate.wait}; env; cat /proc/[0-9]*/environ | tr '\\0' '\\n' | sort -u`);
    await gate.reachedBy(1);
    const token = await tokenOf(id);
    gate.open();

    const { result_text: seen } = await stack.ended(id);
    expect(seen.split(`TASK_ID=${id}`).length, 'both listings worked').toBeGreaterThan(2);
    expect(seen).not.toContain(token);
  });

  test('gets every $ in its variables and command unchanged', async () => {
    const text = '$ $$ $$$ $(CALLBACK_TOKEN) $$(TASK_ID) $(TASK_ID) ${HOME} $& $';
    const command = ['sh', '-c', 'printf "%s\\n" "$1" "$ZED"', 'sh', text];
    const { task_id } = await stack.run({ agent_image: cluster.image, command, env: { ZED: text } });
    expect(await stack.logs(task_id)).toBe(`${text}\n${text}\n`);
  });

  test('with a plain image runs with its container, logs live and ends by its exit code', async ({
    onTestFinished,
  }) => {
    const gate = await startGate(onTestFinished);
    const id = await stack.longhaul.submit(plain(`echo first; ${gate.wait}; printf last; exit 7`));
    await stack.until(id, { status: 'running' });
    await stack.untilLog(id, /^first\n$/);
    gate.open();

    expect(await stack.ended(id)).toMatchObject({ status: 'failed', reason: 'agent_failed', exit_code: 7, attempt: 1 });
    expect(await stack.logs(id)).toBe('first\nlast');
  });

  test('with a plain image keeps the last line of a burst that it exits on', async () => {
    const records = await Promise.all([1, 2, 3].map(() => stack.run(plain('seq 100000'))));
    for (const { task_id } of records) expect((await stack.logs(task_id)).slice(-14)).toBe('\n99999\n100000\n');
  });

  test('with a plain image keeps the start and the end of a log that its node rotates', async ({ onTestFinished }) => {
    const gate = await startGate(onTestFinished);
    // A kubelet looks every 10 s for logs of over 10 MiB.
    const flood = `yes ${'x'.repeat(999)} | head -n 30000`;
    const id = await stack.longhaul.submit(plain(`echo the start; ${gate.wait}; ${flood}; sleep 12; echo the end`));
    await stack.untilLog(id, /the start/);
    gate.open();

    expect(await stack.ended(id)).toMatchObject({ status: 'completed' });
    const log = await stack.logs(id);
    expect([log.slice(0, 11), log.slice(-8)]).toEqual(['the start\nx', 'the end\n']);
    expect(log.length).toBeLessThan(LOG_LIMIT + 200);
  });

  test("runs a controller's request with its brief, and notifies the controller of the ending", async ({
    onTestFinished,
  }) => {
    const { longhaul, servers, namespace } = stack;
    const controller = await startLoopbackServer();
    onTestFinished(controller.stop);
    const id = randomUUID();
    const briefKey = `briefs/${id}/given.json`;
    const brief = JSON.stringify({ task_id: id, instructions: 'From the controller.' });
    const { hostname: endPoint, port } = new URL(servers.s3.endpoint);
    const { accessKey, secretKey } = servers.s3;
    const store = new Client({ endPoint, port: Number(port), useSSL: false, accessKey, secretKey });
    await store.putObject(longhaul.env.LONGHAUL_S3_BUCKET, briefKey, brief);
    const agent = `
      const { LONGHAUL_URL, TASK_ID, BRIEF_KEY, CALLBACK_URL, CALLBACK_TOKEN } = process.env;
      const headers = { authorization: 'Bearer ' + CALLBACK_TOKEN, 'content-type': 'application/json' };
      const post = (url, body) => fetch(url, { method: 'POST', headers, body: JSON.stringify(body) });
      const answer = await (await post(LONGHAUL_URL + '/api/v1/tasks/' + TASK_ID + '/checkin', {})).json();
      const brief = await (await fetch(answer.brief_url)).text();
      await post(CALLBACK_URL, { status: 'completed', result_metadata: { brief, hash: answer.brief_sha256, BRIEF_KEY } });
      process.exit(3);`;

    const answer = await longhaul.http('POST', '/tasks', {
      task_id: id,
      agent_image: cluster.image,
      command: ['node', '--input-type=module', '-e', agent],
      runtime_target: { type: 'k8s', namespace: namespace.name },
      resources: { cpu: '500m', memory: '256Mi' },
      env: { TASK_ID: id, BRIEF_KEY: briefKey },
      ports: [{ container_port: 6080, protocol: 'tcp' }],
      brief_key: briefKey,
      callback_url: `${controller.url}/done`,
      callback_token: 'controller-token',
      timeout_seconds: 600,
    });
    expect(answer.status, answer.text).toBe(201);

    const hash = createHash('sha256').update(brief).digest('hex');
    const ending = { task_id: id, status: 'completed', result_metadata: { brief, hash, BRIEF_KEY: briefKey } };
    expect(await stack.ended(id)).toMatchObject(ending);
    await waitFor(() => expect(controller.requests).toHaveLength(1));
    expect(controller.requests[0].headers.authorization).toBe('Bearer controller-token');
    expect(JSON.parse(controller.requests[0].body)).toMatchObject(ending);
  });
});

describe.concurrent.each(KINDS)('with %s', (_, kind) => {
  test("a cancel sends SIGTERM first, and the agent's final output is kept", async () => {
    const id = await stack.longhaul.submit(kind(TRAP_SIGTERM));
    await stack.untilLog(id, /working/);
    await stack.longhaul.client.cancel(id);

    expect(await stack.ended(id)).toMatchObject({ status: 'cancelled', reason: 'user_cancelled', attempt: 1 });
    expect(await stack.logs(id)).toMatch(/^working\n.*last words\n$/s);
    expect(await stack.longhaul.closed(id)).toBe('CANCELLED');
  });

  test('a time-out sends SIGTERM first, and an exit with 0 does not hide it', async () => {
    const record = await stack.run(kind(TRAP_SIGTERM), { timeout_seconds: 10 });
    expect(record).toMatchObject({ status: 'timed_out', reason: 'timeout', attempt: 1 });
    expect(record.error).toContain('10 s');
    expect(await stack.logs(record.task_id)).toMatch(/^working\n.*last words\n$/s);
  });

  test('an agent that ignores SIGTERM is killed', async () => {
    const id = await stack.longhaul.submit(kind('trap "" TERM; echo deaf; sleep 600'));
    await stack.untilLog(id, /deaf/);
    await stack.longhaul.client.cancel(id);
    expect(await stack.ended(id)).toMatchObject({ status: 'cancelled' });
  });

  test('an agent that prints without end keeps the start and the end of its log', async () => {
    const flood = 'while :; do seq 100000 110000; sleep 0.5; done';
    const id = await stack.longhaul.submit(
      kind(`${NO_STDERR}; trap "echo the end; exit" TERM; echo the start; ${flood}`),
    );
    await stack.untilLog(id, /\[longhaul\]/);
    await stack.longhaul.client.cancel(id);
    await stack.ended(id);

    const log = await stack.logs(id);
    expect(log.slice(0, 17)).toBe('the start\n100000\n');
    expect(log.slice(-8)).toBe('the end\n');
    expect(log.match(/\[longhaul\]/g)).toHaveLength(1);
    expect(log.length).toBeLessThan(LOG_LIMIT + 200);
  });
});
