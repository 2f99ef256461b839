import { Longhaul } from '../../../client/longhaul.js';
import { LonghaulError } from '../../../client/transport.js';
import { describeError } from '../../../lib/errors.js';
import { print, printJson, table, type JsonOption } from '../output.js';

type Checks = Record<string, { ok: boolean; error?: string }>;

async function check({ transport }: Longhaul): Promise<Checks> {
  const signal = AbortSignal.timeout(15_000);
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

export async function doctor({ json }: JsonOption): Promise<void> {
  const client = new Longhaul();
  const checks = await check(client);
  const ok = Object.values(checks).every((part) => part.ok);
  process.exitCode = ok ? 0 : 1;
  if (json) return printJson({ ok, url: client.transport.url, checks });
  print(`Longhaul at ${client.transport.url}`);
  print(
    table(
      Object.entries(checks).map(([part, { ok: up, error }]) => [up ? '✓' : '✗', part, up ? 'ok' : (error ?? 'down')]),
    ),
  );
}
