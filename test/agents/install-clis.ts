import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { packageFile } from '../../src/platform/config/package-files.js';

const folder = packageFile('test/agents/clis');

/** A PATH that has the pinned agent CLIs first, so that tests never run a copy installed on this machine. */
export const PATH_WITH_CLIS = [join(folder, 'node_modules/.bin'), dirname(process.execPath), '/usr/bin', '/bin'].join(
  ':',
);

/** Installs the pinned CLIs, about 1 GB, unless they are there. */
export default function installClis() {
  const lock = readFileSync(join(folder, 'package-lock.json'), 'utf8');
  const stamp = join(folder, 'node_modules/.installed');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === lock) return;
  execFileSync('npm', ['ci', '--prefix=.', '--no-audit', '--no-fund', '--loglevel=error'], {
    cwd: folder,
    stdio: 'inherit',
  });
  writeFileSync(stamp, lock);
}
