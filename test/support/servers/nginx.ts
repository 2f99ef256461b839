import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from '../longhaul-process.js';
import { freePort } from '../ports.js';
import { startServer } from './server-process.js';

/** Debian's nginx in front of Longhaul's API, with these directives and otherwise its defaults. */
export async function startNginx(apiUrl, directives = []) {
  const folder = tempFolder();
  chmodSync(folder, 0o755);
  const port = await freePort();
  const temporaryPaths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${kind};`,
  );
  const config = `
    daemon off; master_process off; pid nginx.pid; events {}
    http {
      access_log off; ${temporaryPaths.join(' ')}
      server {
        listen 127.0.0.1:${port};
        location / { proxy_pass ${apiUrl}; proxy_http_version 1.1; ${directives.join(' ')} }
      }
    }`;
  writeFileSync(join(folder, 'nginx.conf'), config);
  const url = `http://127.0.0.1:${port}`;
  const args = ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'];
  const server = await startServer({ command: '/usr/sbin/nginx', args, folder, probe: () => fetch(`${url}/healthz`) });
  return { ...server, url };
}
