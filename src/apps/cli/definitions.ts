import { readdirSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { SKILL_FILE } from '../../contract/api/skill-files.js';
import { isObject } from '../../lib/text.js';
import { readDocuments } from './documents.js';
import { holdsSkill, isSkillFile, readSkillFolder } from './skill-folder.js';

function asList(section: unknown): unknown[] | undefined {
  if (section === null) return [];
  if (!isObject(section)) return Array.isArray(section) ? section : undefined;
  return Object.entries(section).map(([slug, body]) => (isObject(body) ? { ...body, slug } : body));
}

/** Joins a file's documents, so that they are stored together or not at all. */
function joinDocuments(file: string, documents: unknown[]): unknown {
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

/** Replaces a skill's `folder` with its contents, since the server cannot read this machine's files. */
async function inlineFolder(file: string, name: string, skill: Record<string, unknown>): Promise<void> {
  const { folder } = skill;
  const location = `${file}: skills.${name}`;
  if (typeof folder !== 'string' || !folder.trim()) throw new Error(`${location}.folder: must be a folder's path`);
  if ((skill.instructions ?? skill.files ?? null) !== null)
    throw new Error(`${location}: give either 'folder', or 'instructions' and 'files'`);
  const given = folder.replaceAll('\\', '/').replace(/^~(?=\/)/, homedir);
  const path = isAbsolute(given) ? given : join(dirname(file), given);
  const { body } = await readSkillFolder(isSkillFile(path) ? dirname(path) : path);
  Object.assign(skill, body, { folder: undefined, description: skill.description ?? body.description });
}

async function readSkills(folders: string[]): Promise<object> {
  const skills: object[] = [];
  for (const folder of folders) {
    const { name, body } = await readSkillFolder(folder);
    // Some skills have a title where their name belongs.
    skills.push({ slug: /^[\w.-]+$/.test(name) ? name : basename(resolve(folder)), ...body });
  }
  return { skills };
}

function skillFoldersAt(folder: string): string[] {
  if (holdsSkill(folder)) return [folder];
  const inside = readdirSync(folder)
    .sort()
    .map((name) => join(folder, name))
    .filter(holdsSkill);
  if (inside.length > 0) return inside;
  throw new Error(`${folder}: it is a folder, and neither it nor a folder in it has a ${SKILL_FILE}`);
}

/** Reads what to apply from a YAML or JSON file, a SKILL.md, a skill's folder or a folder of skills. */
export async function readDefinitions(path: string): Promise<unknown> {
  if (isSkillFile(path)) return readSkills([dirname(path)]);
  if (path !== '-' && statSync(path, { throwIfNoEntry: false })?.isDirectory()) return readSkills(skillFoldersAt(path));
  const definitions = joinDocuments(path, await readDocuments(path));
  const skills = isObject(definitions) && typeof definitions.skills === 'object' ? definitions.skills : null;
  for (const [key, skill] of Object.entries(skills ?? {})) {
    if (isObject(skill) && skill.folder !== undefined)
      await inlineFolder(path, typeof skill.slug === 'string' ? skill.slug : key, skill);
  }
  return definitions;
}
