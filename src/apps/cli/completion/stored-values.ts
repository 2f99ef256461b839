import { withTimeout } from '../../../lib/timing.js';
import { connect } from '../connect.js';
import { isIdKind, listCandidates } from '../ids.js';
import { findRegistryKind, toNoun } from '../kinds.js';
import { listEntries } from '../registry.js';

export interface Suggestion {
  value: string;
  description?: string;
}

/** A Tab must not hang the shell. */
const TIMEOUT_MS = 2000;

async function fromServer(noun: string, typed: string): Promise<Suggestion[]> {
  if (isIdKind(noun))
    return (await listCandidates(connect(), noun, typed)).map(({ id, name }) => ({ value: id, description: name }));
  const kind = findRegistryKind(noun);
  if (!kind) return [];
  return (await listEntries(connect(), kind)).map(({ slug, description }) => ({ value: slug, description }));
}

/** The ids or names for a placeholder such as `task` or `agent`. A `name` is of the kind that the first argument gives. */
export async function storedValues(placeholder: string, [kind = '']: string[], typed: string): Promise<Suggestion[]> {
  const noun = placeholder === 'name' ? toNoun(kind) : placeholder;
  return withTimeout(TIMEOUT_MS, fromServer(noun, typed)).catch(() => []);
}
