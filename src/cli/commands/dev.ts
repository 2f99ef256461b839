import { join } from 'node:path';
import { Longhaul } from '../../client/longhaul.js';
import { DATA_FILES } from '../../config/data-dir.js';
import { packageFile } from '../../config/package-files.js';
import { describeError } from '../../contract/errors.js';
import type { TaskRequest } from '../../contract/request.js';
import { startEmbedded, type Embedded, type EmbeddedOptions } from '../../dev/embedded.js';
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

export async function dev(options: DevOptions): Promise<void> {
  const stopped = untilAborted(stopSignal());
  const embedded = await startEmbedded(options);
  try {
    const { url, settings, temporalAddress } = embedded;
    const key = process.env.LONGHAUL_API_KEY ? 'LONGHAUL_API_KEY' : join(settings.dataDir, DATA_FILES.apiKey);
    const places = [
      ['  API', `${url} (key: ${key})`],
      ['  Temporal', [temporalAddress, settings.temporalUiUrl].filter(Boolean).join(', web UI at ')],
      ['  Data', settings.dataDir],
    ];
    print(`Longhaul is ready.\n${table(places)}\n`);
    const example = options.example ? runExample(embedded) : Promise.resolve();
    void example
      .catch((error: unknown) => print(`The example failed: ${describeError(error)}\n`))
      .then(() => print('Serving until Ctrl-C. In another terminal, try: npx longhaul run "echo hello"'));
    await Promise.race([stopped, embedded.running]);
  } finally {
    await embedded.stop();
  }
}
