import { basename, resolve, sep } from 'node:path';
import { distance } from 'fastest-levenshtein';
import {
  DEFINITION_KINDS,
  isDefinitionKind,
  namedBodies,
  SECTION_RULE,
} from '../../../contract/api/definition-kinds.js';
import { isObject } from '../../../lib/text.js';
import { describePath, fileError, readAnyDocuments, readDocuments } from '../documents.js';
import { readSkillFolder } from '../skill-folder.js';
import { findSources, type Source } from './find.js';
import { readReferences, type Definition } from './references.js';

export interface Definitions {
  /** All the files as one document, so that they are stored together or not at all. */
  document: Record<string, Record<string, unknown>>;
  /** The file of each definition, by `kind.slug`, and of each unknown section, by its name. */
  files: Map<string, string>;
  /** Says which of a folder's files were left out, and why. */
  skipped: string[];
}

interface ReadFile extends Source {
  documents: unknown[];
}

function isTask(document: unknown): boolean {
  if (!isObject(document)) return false;
  const { agent, agent_image, instructions, command } = document;
  return [agent, agent_image, instructions].some((field) => typeof field === 'string') || Array.isArray(command);
}

function holdsDefinitions(document: unknown): boolean {
  return isObject(document) && !isTask(document) && Object.keys(document).some(isDefinitionKind);
}

function hasMisspeltSection(document: unknown): boolean {
  const isNear = (key: string): boolean => [...DEFINITION_KINDS, 'schedules'].some((kind) => distance(key, kind) <= 2);
  return isObject(document) && Object.keys(document).some(isNear);
}

/** Any other file is refused, because a misspelt section must not go unnoticed, least of all by `--prune`. */
function reasonToSkip({ documents, foundIn }: ReadFile): string | undefined {
  if (!foundIn) return undefined;
  if (documents.length === 0) return 'it is empty';
  if (documents.every(isTask)) return 'it is a task';
  return foundIn === 'folder of skills' && !documents.some(hasMisspeltSection) ? 'it has no definitions' : undefined;
}

async function skillIn(folder: string): Promise<Definition> {
  const { name, body } = await readSkillFolder(folder);
  // Some skills have a title where their name belongs.
  return { kind: 'skills', slug: /^[\w.-]+$/.test(name) ? name : basename(resolve(folder)), body, file: folder };
}

function add({ document, files }: Definitions, { kind, slug, body, file }: Definition): void {
  const name = `${kind}.${slug}`;
  const first = files.get(name);
  if (first !== undefined) {
    const elsewhere = first === file ? '' : `, here and in ${describePath(first)}`;
    throw fileError(file, new Error(`${name}: is defined twice${elsewhere}; remove or rename one`));
  }
  files.set(name, file);
  (document[kind] ??= Object.create(null) as Record<string, unknown>)[slug] = body;
}

async function addFile(all: Definitions, { path: file, documents }: ReadFile, used: Set<string>): Promise<void> {
  const refusal = (reason: string): Error => fileError(file, new Error(reason));
  for (const document of documents) {
    if (!isObject(document)) throw refusal("each document must have sections such as 'agents' or 'skills'");
    if (isTask(document)) throw refusal('it is a task, not definitions; start it with `longhaul run -f`');
    for (const [kind, section] of Object.entries(document)) {
      if (kind === 'schedules') throw refusal("schedules: belong in 'triggers', each with a 'cron'");
      if (!isDefinitionKind(kind)) {
        // The server refuses it, and suggests the section that was meant.
        all.document[kind] = {};
        all.files.set(kind, file);
        continue;
      }
      const bodies = namedBodies(section);
      if (!bodies) throw refusal(`${kind}: ${SECTION_RULE}`);
      for (const [slug, body] of bodies) add(all, await readReferences({ kind, slug, body, file }, used));
    }
  }
}

/** Reads what to apply from YAML and JSON files, skills, folders of those, and standard input for '-'. */
export async function readDefinitions(paths: string[]): Promise<Definitions> {
  const all: Definitions = { document: Object.create(null) as Definitions['document'], files: new Map(), skipped: [] };
  const sources = findSources(paths);
  const used = new Set<string>();
  const isUsed = ({ realPath }: Source): boolean => [...used].some((path) => (realPath + sep).startsWith(path + sep));

  // The definitions go first, because they may name the other files, as a secret's value or as a skill's folder.
  const others: ReadFile[] = [];
  for (const source of sources.filter(({ isSkill }) => !isSkill)) {
    const file = { ...source, documents: await (source.foundIn ? readAnyDocuments : readDocuments)(source.path) };
    if (file.documents.some(holdsDefinitions)) await addFile(all, file, used);
    else others.push(file);
  }
  for (const source of sources) if (source.isSkill && !isUsed(source)) add(all, await skillIn(source.path));
  for (const file of others.filter((other) => !isUsed(other))) {
    const reason = reasonToSkip(file);
    if (reason) all.skipped.push(`Skipped ${file.path}: ${reason}.`);
    else await addFile(all, file, used);
  }
  return all;
}

/** Puts the file's name before one of the API's `validation_errors`, each of which starts with a field's path. */
export function withFileName(issue: string, { files }: Definitions): string {
  const isAbout = (name: string): boolean =>
    issue.startsWith('(root)')
      ? issue.includes(`'${name}'`)
      : [`${name}.`, `${name}:`].some((start) => issue.startsWith(start));
  // A name may hold dots, so the longest one is meant.
  const [match] = [...files].filter(([name]) => isAbout(name)).sort(([a], [b]) => b.length - a.length);
  return match ? `${describePath(match[1])}: ${issue}` : issue;
}
