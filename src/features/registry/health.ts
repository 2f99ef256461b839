import { once } from 'node:events';
import { connect } from 'node:net';
import type { ServiceHealth } from '../../contract/api/dashboard.js';
import type { RegistryBody } from '../../contract/api/registry.js';
import { describeError } from '../../lib/errors.js';
import type { Db } from '../../platform/db/schema.js';
import { loadCatalog } from './catalog.js';
import { requireEntry } from './entries.js';
import { faultsOf } from './problems.js';

const TIMEOUT_MS = 3000;

async function checkUrl(url: string, signal: AbortSignal): Promise<void> {
  const response = await fetch(url, { redirect: 'manual', signal });
  await response.body?.cancel();
  if (response.status >= 400) throw new Error(`HTTP ${response.status}`);
}

async function checkTcp(address: string, signal: AbortSignal): Promise<void> {
  const colon = address.lastIndexOf(':');
  const socket = connect(Number(address.slice(colon + 1)), address.slice(0, colon).replace(/^\[|\]$/g, ''));
  try {
    await once(socket, 'connect', { signal });
  } finally {
    socket.destroy();
  }
}

/** Returns what is wrong with a service, or undefined if it is healthy or has no check. */
export async function runHealthCheck({ health_check: check }: RegistryBody<'services'>): Promise<string | undefined> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  try {
    if (check?.url) await checkUrl(check.url, signal);
    if (check?.tcp) await checkTcp(check.tcp, signal);
    return undefined;
  } catch (error) {
    return signal.aborted ? `no answer within ${TIMEOUT_MS / 1000} s` : describeError(error);
  }
}

/** Runs the checks that a task which needs the service would run. */
export async function readServiceHealth(db: Db, slug: string): Promise<ServiceHealth> {
  const { body } = await requireEntry(db, 'services', slug);
  const [fault] = faultsOf(await loadCatalog(db), { kind: 'services', slug, body });
  if (fault) return { status: 'unhealthy', error: `It ${fault.text}.` };
  if (!body.health_check) return { status: 'unchecked', error: null };
  const error = await runHealthCheck(body);
  return error === undefined ? { status: 'healthy', error: null } : { status: 'unhealthy', error };
}
