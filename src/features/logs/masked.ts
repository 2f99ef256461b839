import { StepError } from '../../contract/workflow/errors.js';
import { endOf, type LogPiece } from '../../lib/log-window.js';
import { Masker } from '../../lib/masking.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import type { Deps } from '../deps.js';
import { gatherVariables } from '../launch-config/credentials.js';
import { programOf } from '../tasks/store/inputs.js';

/** Hides the secrets of a program that has no runner to do so. A cluster's own Secrets are unknown to Longhaul. */
export async function maskerFor(
  deps: Deps<'db' | 'keyring' | 'settings'>,
  spec: TaskSpec,
  taskId: string,
): Promise<Masker> {
  if (spec.runnerType !== undefined || spec.secrets.length + spec.services.length === 0) return new Masker([]);
  const program = await programOf(deps.db, taskId);
  // One at a time, so that a secret that was deleted since the launch does not uncover the others.
  const parts = [
    ...spec.secrets.map((slug) => ({ ...spec, secrets: [slug], services: [] })),
    ...spec.services.map((slug) => ({ ...spec, secrets: [], services: [slug] })),
  ];
  const values: string[] = [];
  for (const part of parts) {
    const found = await gatherVariables(deps, part, program).catch((error: unknown) => {
      if (!(error instanceof StepError)) throw error;
    });
    values.push(...Object.values(found?.secrets.values ?? {}));
  }
  return new Masker(values);
}

/** The same pieces at the same offsets, masked. */
export async function* masked(pieces: AsyncIterable<LogPiece>, masker: Masker): AsyncGenerator<LogPiece> {
  const mask = masker.stream();
  let inputEnd = 0;
  let outputEnd = 0;
  function* emit(bytes: Buffer): Generator<LogPiece> {
    const offset = outputEnd;
    outputEnd += bytes.length;
    if (bytes.length > 0) yield { offset, bytes };
  }
  // The masker holds back bytes that may start a secret. Calling it with nothing flushes them, at a gap or the end.
  for await (const piece of pieces) {
    if (piece.offset !== inputEnd) {
      yield* emit(mask());
      outputEnd = piece.offset;
    }
    inputEnd = endOf(piece);
    yield* emit(mask(piece.bytes));
  }
  yield* emit(mask());
}
