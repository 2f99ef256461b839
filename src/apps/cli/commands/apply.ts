import { Longhaul } from '../../../client/longhaul.js';
import { readDefinitions } from '../definitions.js';
import { print, printJson, table, type JsonOption } from '../output.js';

export async function apply({ file, json }: JsonOption & { file: string }): Promise<void> {
  const changes = await new Longhaul().apply(await readDefinitions(file));
  if (json) return printJson({ changes });
  print(table(changes.map(({ kind, slug, version, outcome }) => [`${kind}/${slug}`, outcome, `version ${version}`])));
}
