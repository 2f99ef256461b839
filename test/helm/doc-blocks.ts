import { readFileSync } from 'node:fs';
import { packageFile } from '../../src/platform/config/package-files.js';

const page = readFileSync(packageFile('docs/deployment.md'), 'utf8');

/** Returns the code blocks under a heading of docs/deployment.md, so that tests run the documented commands. */
export function docBlocks(heading, language = 'sh') {
  const section = page.split(/^##+ /m).find((text) => text.startsWith(`${heading}\n`)) ?? '';
  const blocks = [...section.matchAll(/^```(\w+)\n(.*?)^```$/gms)].filter((match) => match[1] === language);
  if (blocks.length === 0) throw new Error(`docs/deployment.md has no ${language} block under '${heading}'`);
  return blocks.map((match) => match[2]);
}
