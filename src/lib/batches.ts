import pMap from 'p-map';

/**
 * Runs `work` on each item, `concurrency` at a time, and then throws the first error. One item that fails does not
 * hold up the others. As many failures as `concurrency` suggest an outage, so the remaining items are then skipped.
 */
export async function runBatch<T>(items: T[], concurrency: number, work: (item: T) => Promise<unknown>): Promise<void> {
  const errors: unknown[] = [];
  const attempt = async (item: T): Promise<void> => {
    if (errors.length < concurrency) await work(item).catch((error: unknown) => errors.push(error));
  };
  await pMap(items, attempt, { concurrency });
  if (errors.length > 0) throw errors[0];
}
