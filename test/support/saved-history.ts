import { writeFileSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { packageFile } from '../../src/platform/config/package-files.js';

/** Waits for a workflow to close, and saves its history without this machine's details. It never overwrites a file. */
export async function saveHistory(handle, path) {
  await handle.result().catch(() => undefined);
  // Uses JSON.stringify because the SDK's `historyToJSON` fails where npm installs two copies of protobufjs.
  const history = JSON.stringify(await handle.fetchHistory(), (key, value) =>
    key === 'stackTrace' ? undefined : value,
  );
  const text = history.replaceAll(`@${hostname()}`, '@worker');
  const readable = text.replace(/(?<="data":")[^"]+/g, (payload) => atob(payload));
  const own = [`@${hostname()}`, packageFile(''), `${tmpdir()}/`].find((word) => readable.includes(word));
  if (own) throw new Error(`The history ${path} holds '${own}', which belongs to this machine.`);
  writeFileSync(path, `${text}\n`, { flag: 'wx' });
}
