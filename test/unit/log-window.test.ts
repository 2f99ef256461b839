import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LIMITS } from '../../src/contract/api/limits.js';
import { LogShipper } from '../../src/lib/log-shipper.js';
import { LogBacklog } from '../../src/lib/log-window.js';

const LIMIT = 200;

test('however writes and sends interleave, the start and the end arrive, in order and at their offsets', () => {
  const steps = fc.array(fc.option(fc.uint8Array({ minLength: 1, maxLength: 150, size: 'max' })), {
    maxLength: 30,
    size: 'max',
  });
  fc.assert(
    fc.property(steps, (writes) => {
      const backlog = new LogBacklog(LIMIT);
      const arrived = new Map();
      let all = Buffer.alloc(0);
      const send = () => {
        const piece = backlog.take();
        piece?.bytes.forEach((byte, index) => arrived.set(piece.offset + index, byte));
        return piece?.bytes.length ?? 0;
      };
      for (const bytes of writes) {
        if (!bytes) send();
        else {
          backlog.add({ offset: all.length, bytes: Buffer.from(bytes) });
          all = Buffer.concat([all, bytes]);
        }
      }
      let held = 0;
      while (!backlog.isEmpty) held += send();

      expect(held).toBeLessThanOrEqual(LIMIT);
      const offsets = [...arrived.keys()];
      expect(offsets).toEqual(offsets.toSorted((a, b) => a - b));
      expect([...arrived.values()]).toEqual(offsets.map((offset) => all[offset]));
      expect(
        [...all.keys()].filter(
          (offset) => (offset < LIMIT / 2 || offset >= all.length - LIMIT / 2) && !arrived.has(offset),
        ),
      ).toEqual([]);
    }),
    { seed: 11, numRuns: 300 },
  );
});

test('a shipper sends a piece again until it is accepted', async () => {
  const sent = [];
  const shipper = new LogShipper(LIMIT, async ({ offset, bytes }) => {
    if (sent.push(`${offset} ${bytes.toString()}`) === 1) throw new Error('down');
  });
  shipper.add({ offset: 0, bytes: Buffer.from('a') });
  shipper.add({ offset: 1, bytes: Buffer.from('b') });
  expect([await shipper.flush(), sent]).toEqual([true, ['0 ab', '0 ab']]);
});

test('a long write is handed out in pieces that the API accepts', () => {
  const backlog = new LogBacklog(10 * LIMITS.logChunkBytes);
  backlog.add({ offset: 0, bytes: Buffer.alloc(LIMITS.logChunkBytes + 1) });
  expect([backlog.take().bytes.length, backlog.take().bytes.length]).toEqual([LIMITS.logChunkBytes, 1]);
});
