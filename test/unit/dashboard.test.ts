import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDuration, formatRelative, withVisibleControls } from '../../src/apps/ui/lib/format.js';
import { asShown } from '../../src/apps/ui/lib/terminal-text.js';
import { LogLines } from '../../src/apps/ui/tasks/log-lines.js';
import { parsePatch } from '../../src/apps/ui/tasks/patch.js';
import { phasesOf } from '../../src/apps/ui/tasks/phases.js';
import { formatTags, parseTags } from '../../src/apps/ui/tasks/tag-list.js';
import { issueTicket, redeemTicket } from '../../src/features/dashboard/tickets.js';
import { createRepository, git } from '../agents/git-server.js';
import { removeFolder } from '../support/remove-folder.js';

test('a ticket gives the key for a day, and not after the key has changed', () => {
  const keys = { secretKey: 'secret', apiKey: 'key', embedded: { watchHistory: false } };
  const hoursOld = (hours) => issueTicket(keys, Date.now() - hours * 3600_000);
  expect(redeemTicket(keys, hoursOld(23))).toBe('key');
  for (const ticket of [hoursOld(25), '', `z${hoursOld(0)}`]) expect(() => redeemTicket(keys, ticket)).toThrow(/link/);
  expect(() => redeemTicket({ ...keys, apiKey: 'new' }, hoursOld(0))).toThrow(/link/);
});

test('a log has the same lines and matches however it is cut into pieces', () => {
  const pieces = fc.array(fc.string({ unit: fc.constantFrom('a', 'B', '\n', '\r\n') }));
  fc.assert(
    fc.property(pieces, (parts) => {
      const log = new LogLines();
      for (const part of parts) {
        log.append(part);
        log.matching('ab');
      }
      const lines = parts.join('').split(/\r?\n/);
      if (lines.at(-1) === '') lines.pop();
      expect(Array.from({ length: log.count }, (_, index) => log.at(index))).toEqual(lines);
      expect(log.matching('ab')).toEqual(lines.flatMap((line, index) => (line.includes('aB') ? index : [])));
    }),
    { seed: 1 },
  );
  expect(asShown('10%\r\x1b[1;32mdone\x1b[0m \x1b]8;;http://x\x07link\x1b]8;;\x07\r')).toBe('done link');
});

test('a log over its limit keeps its end, and a progress bar its last state', () => {
  const log = new LogLines(1000);
  for (let line = 1; line <= 500; line++) log.append(`line ${line}\n`);
  for (let step = 0; step <= 5000; step++) log.append(`\r${step}`);
  expect(log.count).toBeLessThan(50);
  expect([log.dropped + log.count, log.at(log.count - 2), log.at(log.count - 1)]).toEqual([501, 'line 500', '5000']);
});

test('bidirectional control characters in code are made visible', () => {
  expect(withVisibleControls('rm \u202Efr- שלום')).toBe('rm <U+202E>fr- שלום');
});

test("git's patch is read with its odd names, renames, binary files and lines that look like headers", (context) => {
  const repo = createRepository();
  context.onTestFinished(() => removeFolder(repo));
  renameSync(join(repo, 'README.md'), join(repo, 'read me.md'));
  writeFileSync(join(repo, 'a b c.txt'), '++ x\ndiff --git a/y b/y');
  writeFileSync(join(repo, 'é "日本".bin'), Buffer.from([0, 1, 2]));
  git(repo, ['add', '-A']);
  expect(parsePatch(git(repo, ['diff', '--cached', '--binary', '-M']))).toMatchObject([
    { path: 'a b c.txt', labels: ['New'], added: 2, lines: [{}, { text: '++ x' }, { after: 2 }, { kind: 'remark' }] },
    { path: 'read me.md', labels: ['Was README.md'] },
    { path: 'é "日本".bin', labels: ['New', 'Binary'], lines: [] },
  ]);
});

test('times round up into the next unit', () => {
  const durations = [0.0004, 0.9996, 9.96, 59.6, 3599.6, 90_000].map((seconds) => formatDuration(seconds));
  expect(durations).toEqual(['0 ms', '1 s', '10 s', '1 min', '1 h', '1 d 1 h']);
  const relative = [-10, -50, -3590, 30, 7200].map((seconds) =>
    formatRelative(new Date(seconds * 1000).toISOString(), 0),
  );
  expect(relative).toEqual(['just now', '1 min ago', '1 h ago', 'in 30 s', 'in 2 h']);
});

test('any tags can be written on one line', () => {
  expect(parseTags(' a b ,, "c,d" , 5" disk, "open,')).toEqual(['a b', 'c,d', '5" disk', '"open']);
  const tags = fc.array(fc.string({ unit: fc.constantFrom('a', ',', '"', ' '), minLength: 1 }));
  fc.assert(
    fc.property(tags, (given) => {
      expect(parseTags(formatTags(given))).toEqual(given);
    }),
  );
});

test("a timeline shows a parked attempt as a wait, and the next as the same work's continuation", () => {
  const at = new Date().toISOString();
  const running = { launched_at: at, started_at: at, reason: null };
  const parked = { ...running, attempt: 1, completed_at: at, parked: true };
  const labels = (attempts) =>
    phasesOf({ attempts, attempt: attempts.length, reason: null, question: { since: at } } as never).map(
      ({ label }) => label,
    );
  expect(labels([parked])).toEqual(['Queued', 'Starting', 'Running', 'Parked for an answer']);
  expect(labels([parked, { ...running, attempt: 2 }]).slice(4)).toEqual([
    'Continuing',
    'Running',
    'Waiting for an answer',
  ]);
});
