// Writes the generated blocks of the manual, and the JSON Schemas, from the source. With --check, it changes nothing and
// fails if one is stale.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { format, resolveConfig } from 'prettier';
import { JSON_SCHEMA_NAMES, jsonSchemaFor } from '../../src/contract/api/json-schemas.js';
import { packageFile } from '../../src/platform/config/package-files.js';
import { commandTables } from './commands.js';
import { errorCodeTable, routeTables } from './routes.js';
import { settingTables } from './settings.js';

/** Each page's blocks, by the name in their `<!-- generated: NAME -->` marker. */
const PAGES: Record<string, Record<string, string>> = {
  'docs/reference/settings.md': { settings: settingTables() },
  'docs/reference/commands.md': { commands: commandTables() },
  'docs/reference/routes.md': { routes: await routeTables(), 'error-codes': errorCodeTable() },
};

function render(page: string, blocks: Record<string, string>): string {
  let text = readFileSync(packageFile(page), 'utf8');
  for (const [name, content] of Object.entries(blocks)) {
    const block = new RegExp(`(<!-- generated: ${name} -->).*?(<!-- /generated -->)`, 's');
    if (!block.test(text)) throw new Error(`${page} needs '<!-- generated: ${name} -->' and '<!-- /generated -->'.`);
    text = text.replace(block, (_, start: string, end: string) => `${start}\n\n${content}\n\n${end}`);
  }
  return text;
}

const { check } = parseArgs({ options: { check: { type: 'boolean' } } }).values;

async function update(path: string, text: string): Promise<void> {
  const filepath = packageFile(path);
  const formatted = await format(text, { ...(await resolveConfig(filepath)), filepath });
  if (existsSync(filepath) && readFileSync(filepath, 'utf8') === formatted) return;
  if (check) {
    console.error(`${path} does not match the source. Run \`npm run generate\`, and commit the result.`);
    process.exitCode = 1;
  } else {
    writeFileSync(filepath, formatted);
    console.log(`Updated ${path}`);
  }
}

for (const [page, blocks] of Object.entries(PAGES)) await update(page, render(page, blocks));
for (const name of JSON_SCHEMA_NAMES) await update(`schemas/${name}.json`, JSON.stringify(jsonSchemaFor(name)));
