import { readFileSync } from 'node:fs';
import { packageFile } from '../../src/platform/config/package-files.js';

const page = readFileSync(packageFile('docs/deployment.md'), 'utf8');

/** The code blocks of one language under a heading of the deployment page, so that tests run what people read. */
export function manual(heading, language = 'sh') {
  const section = page.split(/^##+ /m).find((text) => text.startsWith(`${heading}\n`)) ?? '';
  const blocks = [...section.matchAll(/^```(\w+)\n(.*?)^```$/gms)].filter((match) => match[1] === language);
  if (blocks.length === 0) throw new Error(`docs/deployment.md has no ${language} block under '${heading}'`);
  return blocks.map((match) => match[2]);
}
