// A set is the definitions that were applied under one name. It is what `prune` may delete from.
import { ApiError, type EntryUser } from '../../contract/api/errors.js';
import { MAX_LISTED_USERS } from '../../contract/api/registry-records.js';
import type { Db } from '../../platform/db/schema.js';
import { builtInEntries } from '../registry/entries.js';
import { loadUsers } from '../registry/users.js';
import { pathOf, type DefinitionKey } from './document.js';
import { deleteMembership, listMemberships, saveMemberships } from './store.js';
import { isRegistryKind, readStored, removeStored, type DefinitionDeps, type StoredDefinition } from './stored.js';

const USERS_NAMED = 10;

/** A built-in entry joins no set, so none can prune it. */
export function recordSet(db: Db, set: string, applied: StoredDefinition[]): Promise<void> {
  const own = applied.filter(({ isBuiltIn }) => !isBuiltIn);
  return saveMemberships(
    db,
    own.map(({ kind, slug, stamp }) => ({ set_name: set, kind, slug, applied: stamp })),
  );
}

/** A warning for each of these changes that the next apply of another set would undo. */
export async function warnOfOtherSets(db: Db, set: string | undefined, changed: DefinitionKey[]): Promise<string[]> {
  const paths = new Set(changed.map(pathOf));
  return (await listMemberships(db))
    .filter((member) => member.set_name !== set && paths.has(pathOf(member)))
    .map((member) => `${pathOf(member)}: belongs to the set '${member.set_name}', whose files may say otherwise`);
}

/** Deletes what the set had and no longer has, unless another set has it or someone else has changed it. */
export async function pruneSet(
  deps: DefinitionDeps,
  { set, wanted, keyName }: { set: string; wanted: DefinitionKey[]; keyName: string },
): Promise<{ deleted: StoredDefinition[]; warnings: string[] }> {
  const memberships = await listMemberships(deps.db);
  const wantedPaths = new Set(wanted.map(pathOf));
  const dropped = memberships.filter((member) => member.set_name === set && !wantedPaths.has(pathOf(member)));
  const otherSets = new Map(
    memberships.filter(({ set_name }) => set_name !== set).map((member) => [pathOf(member), member.set_name]),
  );
  const stored = await readStored(deps, dropped);
  const deleted: StoredDefinition[] = [];
  const warnings: string[] = [];
  for (const member of dropped) {
    await deleteMembership(deps.db, member);
    const path = pathOf(member);
    const [definition, otherSet] = [stored.get(path), otherSets.get(path)];
    if (!definition || definition.isBuiltIn) continue;
    if (otherSet) warnings.push(`${path}: leaves the set and is not deleted, because the set '${otherSet}' has it too`);
    else if (definition.stamp !== member.applied)
      warnings.push(`${path}: leaves the set and is not deleted, because it was changed outside the set`);
    else {
      await removeStored(deps.db, definition, keyName);
      deleted.push(definition);
    }
  }
  return { deleted, warnings };
}

function describeUsers(users: EntryUser[]): string {
  const named = users.slice(0, USERS_NAMED).map(({ kind, name }) => `the ${kind} '${name}'`);
  const others = users.length > named.length ? [`${users.length - named.length} more`] : [];
  return new Intl.ListFormat('en-GB').format([...named, ...others]);
}

/** Returns a warning for each deleted entry that is still used. Unless that is allowed, it throws instead. */
export async function checkUnused(
  deps: DefinitionDeps,
  deleted: DefinitionKey[],
  mayBeUsed: boolean,
): Promise<string[]> {
  if (deleted.length === 0) return [];
  const usersOf = await loadUsers(deps);
  const used = deleted.flatMap(({ kind, slug }) => {
    // The users of an entry that hid a built-in one get that instead.
    if (!isRegistryKind(kind) || builtInEntries(kind).some((entry) => entry.slug === slug)) return [];
    const users = usersOf({ kind, slug });
    return users.length > 0 ? { users, line: `${pathOf({ kind, slug })}: is used by ${describeUsers(users)}` } : [];
  });
  const lines = used.map(({ line }) => line);
  if (mayBeUsed || used.length === 0) return lines;
  throw new ApiError('in_use', 'Pruning would delete what is in use.', {
    validationErrors: lines,
    usedBy: [...new Set(used.flatMap(({ users }) => users))].slice(0, MAX_LISTED_USERS),
  });
}
