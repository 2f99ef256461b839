import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { sha256 } from '../../src/lib/hashing.js';
import { packageFile } from '../../src/platform/config/package-files.js';
import { podFor, secretFor } from '../../src/platform/runtimes/kubernetes/pod-spec.js';
import { startProgram, tempFolder } from './longhaul-process.js';
import { removeFolder } from './remove-folder.js';
import { launchOf } from './runtime-suite.js';

export const TOKEN = 'the-token';
const PLAN = {
  options: {},
  inputs: [],
  checkpoint: { cli_session_id: null, has_workspace: false, is_own: false },
  spent: { tokens: 0, cost_usd: 0 },
  finish: null,
  messages: [],
  file_limit_bytes: 1024,
  checkpoint_seconds: 600,
};

function makeCertificate(folder) {
  const [key, cert] = [join(folder, 'key.pem'), join(folder, 'cert.pem')];
  const request = 'req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=api';
  const files = ['-addext', 'subjectAltName=IP:127.0.0.1', '-keyout', key, '-out', cert];
  execFileSync('openssl', [...request.split(' '), ...files], { stdio: 'ignore' });
  return { key: readFileSync(key), cert: readFileSync(cert) };
}

/** A mock API that serves one task and accepts every other call. The routes in `downFor` respond with 503. */
async function startApi({ script, variables, downFor, certificate }) {
  const brief = JSON.stringify({ instructions: script });
  const api = { url: '', bodies: {}, server: certificate ? createSecureServer(certificate) : createServer() };
  api.server.on('request', (request, response) => {
    const route = request.url.split(/[/?]/).findLast((part) => /^\w+$/.test(part));
    const checkin = { brief_url: `${api.url}/brief`, brief_sha256: sha256(brief), plan: PLAN };
    const answers = { checkin, brief: JSON.parse(brief), wait: { offered: true }, accept: { variables: variables() } };
    void text(request).then((body) => {
      api.bodies[route] = body;
      response.writeHead(downFor.includes(route) ? 503 : 200).end(JSON.stringify(answers[route] ?? {}));
    });
  });
  await once(api.server.listen(0, '127.0.0.1'), 'listening');
  api.url = `${certificate ? 'https' : 'http'}://127.0.0.1:${api.server.address().port}`;
  return api;
}

/**
 * Starts a runner as a process, with the command and the variables that a kubelet would give its container.
 * With `secure`, the API's certificate is `cert.pem` in the working folder.
 */
export async function startRunnerContainer(
  onTestFinished,
  {
    script,
    env = {},
    secretEnv = {},
    warm = false,
    secure = false,
    downFor = [],
    runner = packageFile('dist/runner.mjs'),
  },
) {
  const folder = tempFolder();
  const taskId = randomUUID();
  const settings = { type: 'shell', timeout_seconds: 600, stop_grace_seconds: 0, log_limit_bytes: 1 << 20 };
  const LONGHAUL_RUNNER = JSON.stringify({ ...settings, secret_names: Object.keys(secretEnv) });
  const task = () => ({
    env: { ...env, TASK_ID: taskId, LONGHAUL_URL: api.url, LONGHAUL_RUNNER },
    secretEnv: { ...secretEnv, CALLBACK_TOKEN: TOKEN },
  });
  const variables = () => ({ ...task().env, ...task().secretEnv });
  const api = await startApi({ script, variables, downFor, certificate: secure && makeCertificate(folder) });
  const waiting = {
    env: { LONGHAUL_URL: api.url, LONGHAUL_WARM_POD: 'pod' },
    secretEnv: { CALLBACK_TOKEN: 'its-own' },
  };
  const launch = launchOf('', { taskId, usesRunner: true, ...(warm ? waiting : task()) });
  const options = { installation: 'test', stopGraceSeconds: 0 };
  const [container] = podFor(launch, options).spec.containers;
  const { stringData } = secretFor(launch, options);
  const expand = (value) => value.replaceAll('$$', '$');
  const given = container.env.map(({ name, value, valueFrom }) => [
    name,
    valueFrom ? stringData[valueFrom.secretKeyRef.key] : expand(value),
  ]);

  const [bin, home] = [join(folder, 'bin'), join(folder, 'home')];
  for (const path of [bin, home]) mkdirSync(path);
  writeFileSync(join(bin, 'longhaul-runner'), `#!/bin/sh\nexec '${process.execPath}' '${runner}' "$@"\n`, {
    mode: 0o755,
  });
  const mounted = { HOME: home, LONGHAUL_VERDICT_FILE: join(folder, 'termination-log') };
  const [program, ...args] = container.command.map(expand);
  const started = startProgram(program, args, {
    cwd: folder,
    env: { PATH: `${bin}:/usr/bin:/bin`, ...Object.fromEntries(given), ...mounted },
  });
  onTestFinished(async () => {
    started.child.kill('SIGKILL');
    api.server.close().closeAllConnections();
    await removeFolder(folder);
  });
  return { ...started, result: () => JSON.parse(api.bodies.result).result_text };
}

/** A script that prints these variables, and what it must print. */
export function printing(env) {
  return {
    script: `printf '%s|' ${Object.keys(env)
      .map((name) => (name === 'PATH' ? '"${PATH#*:}"' : `"$${name}"`))
      .join(' ')}`,
    printed: `${Object.values(env).join('|')}|`,
  };
}
