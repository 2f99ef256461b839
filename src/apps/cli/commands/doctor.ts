import type { Checks, Diagnosis } from '../../../contract/api/diagnoses.js';
import { Longhaul } from '../../../client/longhaul.js';
import { LonghaulError } from '../../../client/error.js';
import type { Transport } from '../../../client/transport.js';
import { describeError } from '../../../lib/errors.js';
import { sleep } from '../../../lib/timing.js';
import { print, printJson, table, type JsonOption } from '../output.js';

export interface DoctorOptions extends JsonOption {
  quick?: boolean;
}

interface Findings {
  checks: Checks;
  /** Why there was no diagnosis. */
  skipped?: string;
}

const TIMEOUT_MS = 15_000;
const POLL_MS = 250;
/** With one of these down, a diagnosis would only repeat that in other words. */
const PREREQUISITES = ['api', 'api_key', 'database', 'temporal', 'store', 'worker'];

async function checkWhatIsUp(transport: Transport): Promise<Checks> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const [health, key] = await Promise.allSettled([
    transport.json<{ checks: Checks }>('/readyz', { accept: 503, signal }),
    transport.send('/api/v1/tasks', { query: { limit: 1 }, signal }),
  ]);
  if (health.status === 'rejected') return { api: { ok: false, error: describeError(health.reason) } };
  const keyError: unknown = key.status === 'rejected' ? key.reason : undefined;
  const keyIsWrong = keyError instanceof LonghaulError && keyError.code === 'invalid_api_key';
  return {
    api: { ok: true },
    api_key: keyIsWrong ? { ok: false, error: keyError.message } : { ok: true },
    ...health.value.checks,
  };
}

async function diagnose(transport: Transport): Promise<Checks> {
  const call = (method: string, path = ''): Promise<Diagnosis> =>
    transport.json(`/api/v1/diagnoses${path}`, { method, signal: AbortSignal.timeout(2 * TIMEOUT_MS) });
  let diagnosis = await call('POST');
  while (!diagnosis.done) {
    await sleep(POLL_MS);
    diagnosis = await call('GET', `/${diagnosis.diagnosis_id}`);
  }
  return diagnosis.checks;
}

function whyNotOffered(error: unknown): string | undefined {
  if (!(error instanceof LonghaulError)) return undefined;
  if (error.code === 'insufficient_role') return "they need an API key of the role 'admin'";
  if (error.code === 'rate_limited') return 'too many have run in the last minute';
  return error.status === 404 && error.code !== 'not_found' ? 'the server is too old to have them' : undefined;
}

async function examine(transport: Transport, quick: boolean | undefined): Promise<Findings> {
  const checks = await checkWhatIsUp(transport);
  if (quick) return { checks, skipped: '--quick was given' };
  if (PREREQUISITES.some((part) => checks[part]?.ok === false)) return { checks, skipped: 'a part is down' };
  try {
    const failed = Object.entries(checks).filter(([, { ok }]) => !ok);
    return { checks: { ...checks, ...(await diagnose(transport)), ...Object.fromEntries(failed) } };
  } catch (error) {
    const skipped = whyNotOffered(error);
    if (skipped) return { checks, skipped };
    return { checks: { ...checks, diagnosis: { ok: false, error: describeError(error) } } };
  }
}

export async function doctor({ json, quick }: DoctorOptions): Promise<void> {
  const { transport } = new Longhaul();
  const { checks, skipped } = await examine(transport, quick);
  const ok = Object.values(checks).every((part) => part.ok);
  process.exitCode = ok ? 0 : 1;
  if (json) return printJson({ ok, url: transport.url, checks, skipped });
  print(`Longhaul at ${transport.url}`);
  const rows = Object.entries(checks).map(([part, { ok: up, error = 'down', note }]) =>
    up ? ['✓', part, note ? `ok. ${note}` : 'ok'] : ['✗', part, error],
  );
  print(table(rows));
  if (skipped) print(`The checks of keys, rights and the agents' network did not run: ${skipped}.`);
}
