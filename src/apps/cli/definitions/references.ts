// Replaces what a definition names on this machine with its contents, since the server cannot read those.
import { homedir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { secretFieldsOf, type DefinitionKind } from '../../../contract/api/definition-kinds.js';
import { describeError } from '../../../lib/errors.js';
import { isObject } from '../../../lib/text.js';
import { describePath, readExactText } from '../documents.js';
import { isSkillFile, readSkillFolder } from '../skill-folder.js';
import { realPathOf } from './find.js';

const REFERENCE_RULE = 'must be text, { from_env: VARIABLE } or { from_file: PATH }';

export interface Definition {
  kind: DefinitionKind;
  slug: string;
  body: unknown;
  /** The file or the skill's folder that defines it. */
  file: string;
}

/** Gives the path that a definition means, and notes that it is in use. */
type Locate = (path: string) => string;

async function withSkillFolder(skill: Record<string, unknown>, locate: Locate): Promise<object> {
  const { folder, ...others } = skill;
  if (typeof folder !== 'string' || !folder.trim()) throw new Error("must be a folder's path");
  if ((skill.instructions ?? skill.files ?? null) !== null)
    throw new Error("give either 'folder', or 'instructions' and 'files'");
  const { body } = await readSkillFolder(locate(isSkillFile(folder) ? dirname(folder) : folder));
  return { ...others, ...body, description: skill.description ?? body.description };
}

/** An unset variable with `or_stored` stays a reference, for the server to keep what it has. */
async function secretOf(reference: Record<string, unknown>, locate: Locate): Promise<unknown> {
  const { from_env: variable, from_file: file, or_stored: orStored, ...others } = reference;
  if (Object.keys(others).length > 0) throw new Error(REFERENCE_RULE);
  if (typeof file === 'string' && variable === undefined) {
    if (orStored !== undefined) throw new Error("'or_stored' goes only with 'from_env'");
    const path = locate(file);
    const text = await readExactText(path);
    if (!text.trim()) throw new Error(`${path}: it is empty`);
    return text;
  }
  if (typeof variable !== 'string' || file !== undefined) throw new Error(REFERENCE_RULE);
  // The text is not quoted, because a shell may have put the secret in the place of its name.
  if (!/^[A-Za-z_]\w*$/.test(variable)) throw new Error("'from_env' must be a variable's name, without '$'");
  const value = Object.hasOwn(process.env, variable) ? process.env[variable] : undefined;
  if (value === undefined && orStored === true) return reference;
  if (!value?.trim()) throw new Error(`the variable ${variable} is ${value === undefined ? 'not set' : 'empty'}`);
  return value;
}

/** Reads a skill's `folder`, and each `from_env` and `from_file`. Adds the real path of each that it reads to `used`. */
export async function readReferences(definition: Definition, used: Set<string>): Promise<Definition> {
  const { kind, slug, body, file } = definition;
  const locate: Locate = (written) => {
    const given = written.replaceAll('\\', '/').replace(/^~(?=\/)/, homedir);
    const joined = isAbsolute(given) ? given : join(dirname(file), given);
    const path = joined === '-' ? './-' : joined;
    used.add(realPathOf(path));
    return path;
  };
  const failAt =
    (field: string) =>
    (cause: unknown): never => {
      throw new Error(`${describePath(file)}: ${kind}.${slug}.${field}: ${describeError(cause)}`);
    };
  if (!isObject(body)) return definition;
  if (kind === 'skills' && body.folder !== undefined)
    return { ...definition, body: await withSkillFolder(body, locate).catch(failAt('folder')) };
  const misplaced = kind === 'secrets' && ['from_env', 'from_file'].find((key) => key in body);
  if (misplaced) failAt(misplaced)(new Error(`belongs in 'value', as in value: { ${misplaced}: … }`));
  for (const { path, value, set } of secretFieldsOf(kind, body)) {
    if (!isObject(value)) continue;
    const secret = await secretOf(value, locate).catch(failAt(path));
    // A secret's value is kept whole. The line break that ends a file is no part of a URL or a token.
    set(kind !== 'secrets' && typeof secret === 'string' ? secret.trim() : secret);
  }
  return definition;
}
