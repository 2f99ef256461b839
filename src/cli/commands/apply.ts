import { Longhaul } from '../../client/longhaul.js';
import { isObject } from '../../contract/text.js';
import { readDocuments } from '../documents.js';
import { print, printJson, table, type JsonOption } from '../output.js';

function asList(section: unknown): unknown[] | undefined {
  if (section === null) return [];
  if (!isObject(section)) return Array.isArray(section) ? section : undefined;
  return Object.entries(section).map(([slug, body]) => (isObject(body) ? { ...body, slug } : body));
}

/** Joins a file's documents, so that they are stored together or not at all. */
function join(file: string, documents: unknown[]): unknown {
  if (documents.length === 1) return documents[0];
  const sections = new Map<string, unknown[]>();
  for (const document of documents) {
    if (!isObject(document)) throw new Error(`${file}: each document must have sections such as 'agents' or 'skills'`);
    for (const [kind, section] of Object.entries(document)) {
      sections.set(kind, [...(sections.get(kind) ?? []), ...(asList(section) ?? [section])]);
    }
  }
  return Object.fromEntries(sections);
}

export async function apply({ file, json }: JsonOption & { file: string }): Promise<void> {
  const changes = await new Longhaul().apply(join(file, await readDocuments(file)));
  if (json) return printJson({ changes });
  print(table(changes.map(({ kind, slug, version, outcome }) => [`${kind}/${slug}`, outcome, `version ${version}`])));
}
