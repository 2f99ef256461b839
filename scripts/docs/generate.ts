// Fills the generated blocks of the manual from the source. With --check, it changes nothing and fails if one is stale.
import { readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { format, resolveConfig } from 'prettier';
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

async function render(page: string, text: string, blocks: Record<string, string>): Promise<string> {
  for (const [name, content] of Object.entries(blocks)) {
    const block = new RegExp(`(<!-- generated: ${name} -->).*?(<!-- /generated -->)`, 's');
    if (!block.test(text)) throw new Error(`${page} needs '<!-- generated: ${name} -->' and '<!-- /generated -->'.`);
    text = text.replace(block, (_, start: string, end: string) => `${start}\n\n${content}\n\n${end}`);
  }
  return format(text, { ...(await resolveConfig(packageFile(page))), parser: 'markdown' });
}

const { check } = parseArgs({ options: { check: { type: 'boolean' } } }).values;
for (const [page, blocks] of Object.entries(PAGES)) {
  const current = readFileSync(packageFile(page), 'utf8');
  const rendered = await render(page, current, blocks);
  if (rendered === current) continue;
  if (check) {
    console.error(`${page} does not match the source. Run \`npm run docs\`, and commit the result.`);
    process.exitCode = 1;
  } else {
    writeFileSync(packageFile(page), rendered);
    console.log(`Updated ${page}`);
  }
}
