import { join } from 'node:path';
import { isLoopback } from '../../../client/discover.js';
import { Longhaul } from '../../../client/longhaul.js';
import type { TaskRequest } from '../../../contract/api/request.js';
import { describeError } from '../../../lib/errors.js';
import { DATA_FILES, dataDirFrom } from '../../../platform/config/data-dir.js';
import { packageFile } from '../../../platform/config/package-files.js';
import { hasExternalTemporal, startEmbedded, type Embedded, type EmbeddedOptions } from '../../dev/embedded.js';
import { signInLink } from '../../dev/sign-in-link.js';
import { stopSignal, untilAborted } from '../../wiring/lifetime.js';
import { readDocuments } from '../documents.js';
import { print, table } from '../output.js';
import { showProgress } from '../progress.js';

export interface DevOptions extends EmbeddedOptions {
  example?: boolean;
}

async function runExample(embedded: Embedded): Promise<void> {
  const client = new Longhaul(embedded);
  const [definitions] = await readDocuments(packageFile('examples/hello/definitions.yaml'));
  const [request] = await readDocuments(packageFile('examples/hello/task.yaml'));
  await client.apply(definitions);
  const submitted = await client.submit({ ...(request as TaskRequest), force: true });
  const { temporal_url: link } = await showProgress(client, submitted, process.stdout);
  print(link ? `See it in Temporal: ${link}\n` : '');
}

function announce(embedded: Embedded): void {
  const { url, settings, temporalAddress } = embedded;
  const key = process.env.LONGHAUL_API_KEY?.trim() ? 'LONGHAUL_API_KEY' : join(settings.dataDir, DATA_FILES.apiKey);
  const rows = [
    ['  Dashboard', signInLink(embedded)],
    ['  API', `${url} (key: ${key})`],
    ['  Temporal', [temporalAddress, settings.temporalUiUrl].filter(Boolean).join(', web UI at ')],
    ['  Data', settings.dataDir],
  ];
  print(`Longhaul is ready.\n${table(rows)}\n`);
  if (!isLoopback(settings.host) && !hasExternalTemporal(process.env))
    print(`Temporal's web UI listens on ${settings.host} too. Sign in there with any name, and the key as password.\n`);
}

/** A command that works as it stands in a new terminal, which has none of this one's settings. */
function firstCommand(dataDir: string): string {
  const folder = /^[\w/.-]+$/.test(dataDir) ? dataDir : `'${dataDir.replaceAll("'", `'\\''`)}'`;
  const setting = dataDir === dataDirFrom({}) ? '' : `LONGHAUL_DATA_DIR=${folder} `;
  return `${setting}${process.env.npm_command ? 'npx ' : ''}longhaul run "echo hello"`;
}

export async function dev(options: DevOptions): Promise<void> {
  const stopped = untilAborted(stopSignal());
  // A start can be slow if it downloads Temporal. Exiting in the middle of it is as safe as being killed.
  const embedded = await Promise.race([startEmbedded(options), stopped]);
  if (!embedded) return;
  try {
    announce(embedded);
    const example = options.example ? runExample(embedded) : Promise.resolve();
    void example
      .catch((error: unknown) => print(`The example failed: ${describeError(error)}\n`))
      .then(() => print(`Serving until Ctrl-C. In another terminal, try: ${firstCommand(embedded.settings.dataDir)}`));
    await Promise.race([stopped, embedded.running]);
  } finally {
    await embedded.stop();
  }
}
