import { MAX_DEFINITIONS_AT_ONCE } from '../../../contract/api/definition-kinds.js';
import type { ExportedDefinitions } from '../../../contract/api/definitions.js';
import { CliError } from '../cli-error.js';
import { connect } from '../connect.js';
import { definitionsYaml, writeDefinitions } from '../definitions/write.js';
import { plural, print, printJson, printNotice, printWarnings, type JsonOption } from '../output.js';

export interface ExportOptions extends JsonOption {
  output?: string;
  set?: string;
  force?: boolean;
}

export async function exportDefinitions({ output, set, force, json }: ExportOptions): Promise<void> {
  if (output === '') throw new CliError('usage', "--output must be a folder's path.");
  const { transport } = connect();
  const definitions = await transport.json<ExportedDefinitions>('/api/v1/export', { query: { set } });
  const count = Object.values(definitions).flatMap((section) => Object.keys(section)).length;
  if (count > MAX_DEFINITIONS_AT_ONCE)
    printWarnings([`One apply takes ${MAX_DEFINITIONS_AT_ONCE} definitions, so apply these ${count} in parts.`]);
  const schemaUrl = `${transport.url}/schemas/definitions.json`;
  if (output !== undefined) {
    const files = await writeDefinitions(output, definitions, { schemaUrl, force });
    return json ? printJson({ files }) : print(`Wrote ${plural(count, 'definition')} to ${output}.`);
  }
  if (json) return printJson(definitions);
  if (count === 0) printNotice('The server has no definitions but the built-in ones.');
  // `print` would replace characters. The YAML has escaped those that a terminal obeys.
  process.stdout.write(await definitionsYaml(definitions, schemaUrl));
}
