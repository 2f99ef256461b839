import { decodeSkillFile, type SkillFiles } from '../../contract/api/skill-files.js';
import { sha256 } from '../../lib/hashing.js';
import { diffAsYaml, type DiffSide } from '../../lib/yaml-diff.js';

/** A file that is not text shows as its size and a hash. */
function withReadableFiles(skill: { files?: SkillFiles }): object {
  const files = Object.entries(skill.files ?? {}).map(([path, file]) => {
    if (typeof file === 'string' || !file.encoding) return [path, file];
    const { bytes, executable } = decodeSkillFile(file);
    return [path, { size_bytes: bytes.length, sha256: sha256(bytes), executable }];
  });
  return files.length > 0 ? { ...skill, files: Object.fromEntries(files) as object } : skill;
}

/** A unified diff of a definition. The bodies have their secrets masked, and an absent one does not exist. */
export function diffOf(
  { kind, slug }: { kind: string; slug: string },
  before: object | undefined,
  after: object | undefined,
  [oldLabel, newLabel] = ['stored', 'applied'],
): string {
  const sideOf = (label: string, body: object | undefined): DiffSide => ({
    name: `${label}/${kind}/${slug}`,
    value: body && kind === 'skills' ? withReadableFiles(body) : body,
  });
  return diffAsYaml(sideOf(oldLabel, before), sideOf(newLabel, after));
}
