import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeReport, encodeReport, MAX_REPORT_BYTES, reportMarker } from '../../src/contract/runner/final-report.js';
import { beforeReport } from '../../src/features/logs/before-report.js';
import { sha256 } from '../../src/lib/hashing.js';
import { lastBytesOf } from '../../src/platform/runtimes/kubernetes/pod-log.js';
import { podFor } from '../../src/platform/runtimes/kubernetes/pod-spec.js';
import { eventually } from '../support/eventually.js';
import { printing, startRunnerContainer, TOKEN } from '../support/runner-container.js';
import { launchOf } from '../support/runtime-suite.js';

const MARKER = reportMarker(sha256(TOKEN));

function piecesOf(bytes, size) {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) => ({
    offset: index * size,
    bytes: bytes.subarray(index * size, (index + 1) * size),
  }));
}

async function logIn(bytes, size = 65_536) {
  let log = Buffer.alloc(0);
  for await (const piece of beforeReport(piecesOf(bytes, size), MARKER)) {
    expect(piece.offset).toBe(log.length);
    log = Buffer.concat([log, piece.bytes]);
  }
  return log.toString();
}

describe.concurrent("a task's variables", () => {
  test.for(['cold', 'warm'])('reach only the agent in a %s pod', async (start, { onTestFinished }) => {
    const env = {
      NODE_OPTIONS: '--require ./setup.js',
      NODE_DEBUG: 'http,net',
      NODE_CHANNEL_FD: '9',
      NODE_TLS_REJECT_UNAUTHORIZED: '0',
      NODE_USE_ENV_PROXY: '1',
      HTTP_PROXY: 'http://127.0.0.1:1',
      PATH: '/nowhere',
      TMPDIR: '$(HOME) $$ "a"\n',
      LONGHAUL_AGENT_ENV_TMPDIR: 'its own',
    };
    const { script, printed } = printing({ ...env, NODE_PATH: '*******' });
    const pod = await startRunnerContainer(onTestFinished, {
      script: `${script}; note 'A helper works.' && test "$NODE_PATH" = /secret`,
      env,
      secretEnv: { NODE_PATH: '/secret' },
      warm: start === 'warm',
    });
    const { code, stdout, stderr } = await pod.ended;
    expect({ code, stderr, result: pod.result() }).toEqual({ code: 0, stderr: '', result: printed });
    expect(await logIn(Buffer.from(stdout))).toContain('[note] A helper works.');
  });

  test('may name the certificate authority for the API', async ({ onTestFinished }) => {
    const env = { NODE_EXTRA_CA_CERTS: 'cert.pem' };
    const pod = await startRunnerContainer(onTestFinished, { ...printing(env), env, secure: true });
    expect([(await pod.ended).code, pod.result()]).toEqual([0, 'cert.pem|']);
  });

  test('cannot make the runner accept an untrusted certificate', async ({ onTestFinished }) => {
    const env = { NODE_TLS_REJECT_UNAUTHORIZED: '0' };
    const pod = await startRunnerContainer(onTestFinished, { script: 'true', env, secure: true });
    await eventually(() => expect(pod.output.stdout).toMatch(/Cannot get the brief.*self.signed/));
  });

  test("replace the pods' proxy for a plain program, but not for the runner", () => {
    const options = { installation: 'i', stopGraceSeconds: 1, proxyVariables: { https_proxy: 'for-pods' } };
    const proxiesOf = (usesRunner) =>
      podFor(launchOf('true', { env: { HTTPS_PROXY: 'own' }, usesRunner }), options)
        .spec.containers[0].env.filter(({ name }) => /^https_proxy$/i.test(name))
        .map(({ value }) => value);
    expect([proxiesOf(false), proxiesOf(true)]).toEqual([['own'], ['for-pods']]);
  });

  test("keep their names for a plain program, and a cluster's Secret keeps its key", () => {
    const given = { env: { NODE_OPTIONS: 'a' }, secretRefs: { LD_PRELOAD: { name: 'theirs', key: 'k' } } };
    const envOf = (usesRunner) =>
      podFor(launchOf('true', { ...given, usesRunner }), { installation: 'i', stopGraceSeconds: 1 }).spec.containers[0]
        .env;
    const valueFrom = { secretKeyRef: given.secretRefs.LD_PRELOAD };
    expect(envOf(false).slice(1)).toEqual([
      { name: 'NODE_OPTIONS', value: 'a' },
      { name: 'LD_PRELOAD', valueFrom },
    ]);
    expect(envOf(true)).toContainEqual({ name: 'LONGHAUL_AGENT_ENV_LD_PRELOAD', valueFrom });
  });
});

describe.concurrent("a runner's final report", () => {
  test("follows the log in the container's output while the API is down", async ({ onTestFinished }) => {
    const forged = encodeReport(reportMarker(sha256('a guess')), { result_text: 'forged', events: [], log_bytes: 0 });
    const pod = await startRunnerContainer(onTestFinished, {
      script: `finish --complete-task --message Done 2>/dev/null; yes | head -c 100000; printf '%s' "$FORGED" "$KEY"`,
      env: { FORGED: forged },
      secretEnv: { KEY: 'hush-hush' },
      downFor: ['events', 'logs', 'result', 'callback'],
    });
    const reportIn = async (output) =>
      decodeReport(MARKER, await lastBytesOf(piecesOf(output, 1000), MAX_REPORT_BYTES));
    const report = await eventually(async () => {
      const found = await reportIn(Buffer.from(pod.output.stdout));
      expect(found).toBeDefined();
      return found;
    });
    const log = `${'y\n'.repeat(50_000)}${forged}*********`;
    expect(report).toMatchObject({
      result_text: log.slice(-65_536),
      result_metadata: { complete: true, message: 'Done' },
      events: [{ type: 'result', is_error: false }],
      log_bytes: log.length,
    });
    expect(await logIn(Buffer.from(pod.output.stdout))).toBe(log);
  });

  test('is removed from the log at any chunk size, and a truncated copy falls back to the previous one', async () => {
    const report = { result_text: 'é\0', events: [], log_bytes: 1 };
    const line = encodeReport(MARKER, report);
    const part = fc.oneof(
      fc.string(),
      fc.integer({ min: 1, max: MARKER.length - 2 }).map((length) => line.slice(0, length)),
    );
    const cases = [fc.array(part), fc.integer({ min: 1, max: 200 }), fc.nat(line.length - 8)];
    const property = fc.asyncProperty(...cases, async (parts, size, written) => {
      const log = parts.join('');
      const output = Buffer.from(log + line + line.slice(0, written));
      expect([await logIn(Buffer.from(log), size), await logIn(output, size)]).toEqual([log, log]);
      expect([decodeReport(MARKER, Buffer.from(log)), decodeReport(MARKER, output)]).toEqual([undefined, report]);
    });
    await fc.assert(property, { seed: 1, numRuns: 50 });
  });
});
