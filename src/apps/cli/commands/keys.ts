import type { ApiKeyInfo, Resealed } from '../../../contract/api/keys.js';
import { connect } from '../connect.js';
import { print, printJson, printNotice, table, type JsonOption } from '../output.js';

const PATH = '/api/v1/keys';

export async function create(name: string, { role, json }: JsonOption & { role?: string }): Promise<void> {
  const created = await connect().transport.json<ApiKeyInfo & { key: string }>(PATH, {
    method: 'POST',
    body: { name, role },
  });
  if (json) return printJson(created);
  printNotice(`The ${created.role} key '${created.name}', which is not shown again:`);
  print(created.key);
}

export async function list({ json }: JsonOption): Promise<void> {
  const answer = await connect().transport.json<{ keys: ApiKeyInfo[] }>(PATH);
  if (json) return printJson(answer);
  if (answer.keys.length === 0) return print('No named keys. Make one with: longhaul keys create NAME --role submit');
  const rows = answer.keys.map(({ name, role, created_at, revoked_at }) => [name, role, created_at, revoked_at ?? '-']);
  print(table([['NAME', 'ROLE', 'CREATED', 'REVOKED'], ...rows]));
}

export async function revoke(name: string, { json }: JsonOption): Promise<void> {
  const revoked = await connect().transport.json<ApiKeyInfo>(`${PATH}/${encodeURIComponent(name)}`, {
    method: 'DELETE',
  });
  return json ? printJson(revoked) : print(`Revoked '${revoked.name}'.`);
}

export async function reseal({ json }: JsonOption): Promise<void> {
  const result = await connect().transport.json<Resealed>(`${PATH}/reseal`, { method: 'POST' });
  const { unreadable: _, ...counts } = result;
  const sealed = Object.entries(counts).map(([kind, count]) => `${count} ${kind.replace('_', ' ')}`);
  if (json) printJson(result);
  else print(`Sealed under the current key: ${sealed.join(', ')}.`);
  if (result.unreadable.length > 0) {
    throw new Error(
      `No key opens ${result.unreadable.join(', ')}; add the key that sealed them to LONGHAUL_OLD_SECRET_KEYS.`,
    );
  }
}
