import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { cleanEnv, tempFolder } from '../support/longhaul-process.js';
import { removeFolder } from '../support/remove-folder.js';

export const git = (cwd, args, input = '') =>
  execFileSync('git', ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', ...args], {
    cwd,
    input,
    env: cleanEnv(),
    encoding: 'utf8',
    stdio: 'pipe',
  }).trim();

/** A repository with one commit on `trunk`. */
export function createRepository(path = tempFolder()) {
  mkdirSync(path, { recursive: true });
  git(path, ['init', '-q', '-b', 'trunk']);
  writeFileSync(join(path, 'README.md'), 'hello\n');
  git(path, ['add', '.']);
  git(path, ['commit', '-qm', 'First']);
  return path;
}

/** Serves one repository over HTTP through `git http-backend`. If `token` is given, it is the required password. */
export async function startGitServer({ host = '127.0.0.1', token = undefined } = {}) {
  const root = tempFolder();
  const path = createRepository(join(root, 'repo'));
  const server = createServer((request, response) => {
    const password = atob(request.headers.authorization?.slice('Basic '.length) ?? '').split(':')[1];
    if (token && password !== token) return void response.writeHead(401, { 'www-authenticate': 'Basic' }).end();
    const url = new URL(request.url, 'http://git');
    const backend = spawn('git', ['http-backend'], {
      env: cleanEnv({
        GIT_PROJECT_ROOT: root,
        GIT_HTTP_EXPORT_ALL: '1',
        REMOTE_USER: 'test',
        REQUEST_METHOD: request.method,
        PATH_INFO: url.pathname,
        QUERY_STRING: url.search.slice(1),
        CONTENT_TYPE: request.headers['content-type'] ?? '',
        HTTP_CONTENT_ENCODING: request.headers['content-encoding'] ?? '',
      }),
    });
    request.pipe(backend.stdin.on('error', () => undefined));
    void buffer(backend.stdout).then((answer) => {
      const split = answer.indexOf('\r\n\r\n');
      const lines = answer.toString('utf8', 0, split).split('\r\n');
      const { Status = '200', ...headers } = Object.fromEntries(lines.map((line) => line.split(': ')));
      response.writeHead(parseInt(Status), headers).end(answer.subarray(split + 4));
    });
  }).listen(0, host);
  await once(server, 'listening');
  return {
    url: `http://${host}:${server.address().port}/repo`,
    path,
    /** A fresh clone with the patch applied. */
    patched(patch) {
      const clone = join(root, `clone-${performance.now()}`);
      // A local clone would walk the objects folder while another test's push changes it.
      git(root, ['clone', '-q', '--no-local', path, clone]);
      git(clone, ['apply'], patch);
      return clone;
    },
    stop() {
      server.close().closeAllConnections();
      return removeFolder(root);
    },
  };
}
