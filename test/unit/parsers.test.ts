// Seeded properties of the parsers that Longhaul has of its own. Archives, masking and task requests have their own files.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { readJson } from '../../src/apps/api/bodies.js';
import { parsePatch } from '../../src/apps/ui/tasks/patch.js';
import { ApiError } from '../../src/contract/api/errors.js';
import { isRefName, pushBranchIssue } from '../../src/contract/api/git-refs.js';
import { needsMcpJson } from '../../src/contract/api/mcp-servers.js';
import { sessionQuerySchema } from '../../src/contract/api/sessions-requests.js';
import { skillPathIssues, splitFrontMatter } from '../../src/contract/api/skill-files.js';
import { workspaceSchema } from '../../src/contract/api/workspace.js';
import { endingForExit, writeVerdict } from '../../src/contract/runner/exits.js';
import { decodeReport, encodeReport, reportMarker } from '../../src/contract/runner/final-report.js';
import { parseHistory } from '../../src/features/session-history/import/parse.js';
import { eventEntries, textEntries } from '../../src/features/session-history/indexing/entries.js';
import { composed, fold, partsOf, wordsOf } from '../../src/features/session-history/search/words.js';
import { redactUrl, redactVariable } from '../../src/features/submission/resolved-request/credentials.js';
import { calendarsFor } from '../../src/features/triggers/cron/calendars.js';
import { CronError } from '../../src/features/triggers/cron/fields.js';
import { parseCron } from '../../src/features/triggers/cron/parse.js';
import { jsonLines } from '../../src/lib/json-lines.js';
import { measureJson } from '../../src/lib/json-size.js';
import { parseDuration, parseQuantity } from '../../src/lib/quantities.js';
import { stripTerminalCodes } from '../../src/lib/terminal-codes.js';
import { decodeText, isStorable } from '../../src/lib/text.js';
import { packageFile } from '../../src/platform/config/package-files.js';
import { readSqliteTable } from '../../src/runner/adapters/copilot/sqlite-table.js';
import { eventsIn } from '../../src/runner/mcp/sse-bridge.js';
import { claudeHistory, geminiHistory } from '../support/history-files.js';
import { tempFolder } from '../support/longhaul-process.js';
import { removeFolder } from '../support/remove-folder.js';

const seed = 21;
const expectAlways = (property: fc.IProperty<never>, numRuns = 300): void => fc.assert(property, { seed, numRuns });
const expectAlwaysAsync = (property: fc.IAsyncProperty<never>) => fc.assert(property, { seed, numRuns: 200 });
const madeOf = (pieces, maxLength = 12) => fc.string({ unit: fc.constantFrom(...pieces), maxLength, size: 'max' });
const anyText = fc.string({ unit: 'binary' });
const anyJson = fc.jsonValue({ stringUnit: fc.constantFrom('a', 'é', '"', '\\', '[', '}', ',', '\n', ' ') });
const cuts = fc.array(fc.nat(300));

function cutInto(text, places) {
  const edges = [0, ...places.toSorted((a, b) => a - b), Infinity];
  return edges.slice(1).map((end, index) => Buffer.from(text).subarray(edges[index], end));
}

/** Undefined if the parser refused its input in the expected way. */
function unlessRefused(type, parse) {
  try {
    return parse();
  } catch (error) {
    if (!(error instanceof type)) throw error;
    return undefined;
  }
}

describe('JSON', () => {
  const childrenOf = (value) => (typeof value === 'object' && value !== null ? Object.values(value) : undefined);
  const depthOf = (value) => (childrenOf(value) ? 1 + Math.max(0, ...childrenOf(value).map(depthOf)) : 0);
  const countOf = (value) =>
    (childrenOf(value) ?? []).reduce((sum, item) => sum + countOf(item) + Number(!Array.isArray(value)), 1);

  test('is measured as the parser would build it', () =>
    expectAlways(
      fc.property(anyJson, fc.nat(2), (value, indent) => {
        const text = JSON.stringify(value, null, indent);
        const [depth, values] = [depthOf(value), countOf(value)];
        expect(measureJson(text, { depth, values })).toEqual({ values });
        expect(measureJson(text, { depth, values: values - 1 }).exceeded).toBe('values');
        expect(measureJson(text, { depth: depth - 1, values }).exceeded).toBe('depth');
      }),
    ));

  test('any body is read or refused', () => {
    const nearJson = madeOf(['{', '}', '[', ']', '"', '\\', ':', ',', '1', 'a', '"__proto__"', '\0']);
    expectAlways(
      fc.property(fc.oneof(fc.uint8Array(), nearJson), (given) => {
        const bytes = Buffer.from(given);
        const value = unlessRefused(ApiError, () => readJson(bytes, 'body'));
        if (value !== undefined) expect(value).toEqual(JSON.parse(decodeText(bytes)));
      }),
    );
  });

  test('text survives each encoding that editors save', () =>
    expectAlways(
      fc.property(anyText, fc.constantFrom('', '\uFEFF'), (rest, mark) => {
        const little = Buffer.from(`${mark}{ ${rest}`, 'utf16le');
        for (const bytes of [Buffer.from(`${mark}{ ${rest}`), little, Buffer.from(little).swap16()])
          expect(decodeText(bytes)).toBe(`{ ${rest}`);
      }),
    ));

  test('lines arrive whole, however the stream is cut', () => {
    const line = fc.oneof(
      fc.record({ value: anyJson }),
      madeOf(['é', '{', '"', ' ']).map((text) => `x${text}`),
    );
    expectAlways(
      fc.property(fc.array(line), cuts, (lines, places) => {
        const seen = [];
        const feed = jsonLines({
          object: (value) => seen.push(JSON.stringify(value)),
          text: (text) => seen.push(text),
        });
        const texts = lines.map((one) => (typeof one === 'string' ? one : JSON.stringify(one)));
        cutInto(texts.map((text) => `${text}\n`).join(''), places).forEach(feed);
        expect(seen).toEqual(texts);
      }),
    );
  });
});

test('server-sent events arrive whole, however the stream is cut', () => {
  const event = fc.record({
    name: fc.constantFrom('message', 'endpoint'),
    data: anyJson.map((value) => JSON.stringify(value)),
  });
  return expectAlwaysAsync(
    fc.asyncProperty(fc.array(event), fc.constantFrom('\n', '\r\n'), cuts, async (events, end, places) => {
      const text = events.map(({ name, data }) => [': ping', `event: ${name}`, `data: ${data}`, '', ''].join(end));
      const seen = [];
      for await (const one of eventsIn(cutInto(text.join(''), places) as never)) seen.push(one);
      expect(seen).toEqual(events);
    }),
  );
});

test('a cron expression is refused with a reason, or names only times that exist', () => {
  const item = fc.constantFrom(
    ...'* * * * ? 0 1 7 12 31 59 60 2030 5-1 */7 1/0 */99999999999999999999 L L-40 LW 15W MON#2 FRIL JAN-MAR H - /'.split(
      ' ',
    ),
  );
  const field = fc.oneof(
    { arbitrary: fc.constant('*'), weight: 2 },
    fc.array(item, { minLength: 1, maxLength: 2 }).map(String),
  );
  const expression = fc.oneof(
    fc.array(field, { minLength: 5, maxLength: 7 }).map((fields) => fields.join(' ')),
    madeOf(['*', ' ', '1', '-', '/', ',', '#', '@', 'L', 'every'], 16),
  );
  let accepted = 0;
  expectAlways(
    fc.property(expression, (text) => {
      const cron = unlessRefused(CronError, () => parseCron(text));
      if (!cron || 'interval' in cron) return;
      const ranges = { seconds: [0, 59], minutes: [0, 59], hours: [0, 23], months: [1, 12], years: [2000, 2100] };
      for (const [name, [min, max]] of Object.entries(ranges))
        expect(
          cron[name].length > 0 && cron[name].every((value) => Number.isInteger(value) && value >= min && value <= max),
          name,
        ).toBe(true);
      // Listing the times is slow, so only a sample is listed.
      if (accepted++ % 25 > 0) return;
      expect(JSON.stringify(calendarsFor(cron, 'Australia/Lord_Howe', new Date('2030-01-01')))).not.toContain('null');
    }),
    1500,
  );
  expect(accepted).toBeGreaterThan(100);
});

test('durations and quantities add up, and any other text is refused', () => {
  const durationUnits = { ms: 1, s: 1000, ' min ': 60_000, h: 3_600_000, ' days': 86_400_000 };
  const term = fc.tuple(fc.nat(999), fc.constantFrom(...Object.keys(durationUnits)));
  expectAlways(
    fc.property(fc.array(term, { minLength: 1, maxLength: 4 }), (terms) => {
      const total = terms.reduce((sum, [amount, unit]) => sum + amount * durationUnits[unit], 0);
      expect(parseDuration(terms.flat().join(''))).toBe(total);
    }),
  );
  const quantityUnits = { '': 1, k: 1000, Mi: 2 ** 20, G: 1e9, e2: 100 };
  expectAlways(
    fc.property(fc.nat(1e6), fc.constantFrom(...Object.keys(quantityUnits)), (amount, unit) => {
      expect(parseQuantity(`${amount}${unit}`)).toBe(amount * quantityUnits[unit]);
    }),
  );
  expectAlways(
    fc.property(madeOf(['1', '99', '.', 'e', 'm', 's', 'Gi', ' ', '-'], 6), (text) => {
      for (const value of [parseDuration(text), parseQuantity(text)])
        expect(Number.isFinite(value ?? 0) && (value ?? 0) >= 0).toBe(true);
    }),
    2000,
  );
});

describe('git', () => {
  test("a ref's name is accepted exactly if it keeps git's rules", () => {
    const keepsRules = (name) =>
      name.split('/').every((part) => part && !part.startsWith('.') && !part.endsWith('.lock')) &&
      !['..', '@{', ' ', '~', '^', ':', '?', '*', '[', '\\', '\n'].some((part) => name.includes(part)) &&
      !(name === '@' || name.startsWith('-') || name.endsWith('.'));
    const name = madeOf([...'aaa//.-@{ ~^:?*[\\\n'.split(''), '.lock', 'refs/', 'heads/', 'origin/', 'HEAD'], 5).filter(
      Boolean,
    );
    expectAlways(
      fc.property(name, (text) => {
        expect(isRefName(text)).toBe(keepsRules(text));
        expect(pushBranchIssue(text) ?? 'none').toMatch(/^\w/);
      }),
      3000,
    );
  });

  test("a URL's password is refused in a repository, and hidden elsewhere", () => {
    const noise = madeOf(['a', ':', '@', '%40', '.'], 5);
    expectAlways(
      fc.property(fc.constantFrom('https', 'ssh', 'git'), noise, noise, (scheme, before, after) => {
        const url = `${scheme}://u${before}:hunter2${after}@host/repo`;
        expect(URL.parse(url).password).toContain('hunter2');
        expect(workspaceSchema.safeParse({ repo: url }).success).toBe(false);
        expect(redactUrl(url)).toBe(`${scheme}://***@host/repo`);
      }),
    );
  });

  test("a patch's counts are those of its lines", () => {
    const lines = [
      'diff --git a/x b/x',
      'diff --git "a/\\303" "b/\\303"',
      'diff --git ',
      '@@ -1 +1 @@',
      '+a',
      '-a',
      ' a',
      '\\',
      'rename to "\\',
      '',
    ];
    expectAlways(
      fc.property(madeOf(lines.map((line) => `${line}\n`)), (patch) => {
        for (const { added, removed, lines } of parsePatch(patch))
          expect([added, removed]).toEqual(
            ['added', 'removed'].map((kind) => lines.filter((line) => line.kind === kind).length),
          );
      }),
    );
  });
});

describe('sessions', () => {
  /** The paths to all values below this one. */
  const pathsIn = (value) =>
    Object.entries(typeof value === 'object' ? (value ?? {}) : {}).flatMap(([key, item]) => [
      [key],
      ...pathsIn(item).map((path) => [key, ...path]),
    ]);
  const turns = [
    'hello',
    { assistant: 'hi' },
    { tool: 'TodoWrite', input: { todos: [{ content: 'a' }], command: 'git commit' }, output: '[main 1234567] x' },
  ];
  const tagged = madeOf([
    '<system-reminder>',
    '</system-reminder>',
    '<command-name>',
    '</command-name>',
    '<bash-input>',
    '/a ',
    '\n',
    '\0',
    '\ud800',
  ]);

  test.for([claudeHistory, geminiHistory])(
    'a history with any values in its fields can be read and indexed (%#)',
    (write) => {
      const text = write(turns, { id: 'a' as never });
      const parse = () =>
        text
          .trim()
          .split('\n')
          .map((line) => JSON.parse(line));
      const change = fc.tuple(
        fc.constantFrom(...pathsIn(parse()).filter(({ length }) => length > 1)),
        fc.oneof(anyJson, tagged),
      );
      return expectAlwaysAsync(
        fc.asyncProperty(fc.array(change, { minLength: 1, maxLength: 4 }), async (changes) => {
          const rows = parse();
          // The deepest go first, so that each path still exists.
          for (const [path, value] of changes.toSorted(([a], [b]) => b.length - a.length))
            path.slice(0, -1).reduce((node, key) => node[key], rows)[path.at(-1)] = value;
          const { history, content, skippedLines } = await parseHistory(
            Buffer.from(rows.map((row) => JSON.stringify(row)).join('\n')),
          );
          expect(skippedLines).toBe(0);
          expect((await parseHistory(content)).history).toEqual(history);
          const entries = (history?.events ?? []).flatMap(({ at, event }) =>
            eventEntries({ at, task_id: null }, event, []),
          );
          expect([history?.name ?? '', ...entries.map((entry) => entry.text)].every(isStorable)).toBe(true);
        }),
        300,
      );
    },
  );

  test('the words of any text can be stored, and keep their letters when split', () =>
    expectAlways(
      fc.property(
        fc.oneof(anyText, madeOf(['a', 'B', 'ß', '\u0301', '日', 'ﾞ', 'ǅ', 'ﷺ', '½', '_', '|', ' '])),
        (text) => {
          expect(composed(text)).toBe(text.normalize('NFC'));
          for (const word of wordsOf(composed(text))) {
            expect(fold(word)).toMatch(/^[^\s|\0\p{Surrogate}]+$/u);
            expect(partsOf(word).join('') || word).toBe(word);
          }
        },
      ),
      2000,
    ));

  test('a long text is cut into entries without loss', () =>
    expectAlways(
      fc.property(madeOf(['a', ' ', '🎉', '.', '\n'], 6), fc.nat(3), (unit, shift) => {
        const text = 'x'.repeat(shift + 1) + unit.repeat(9000);
        const pieces = textEntries({ at: '', task_id: null }, 'user', text).map((entry) => entry.text);
        expect(pieces.join('') === text && pieces.every(isStorable)).toBe(true);
      }),
      50,
    ));

  test('a time in a query is a real date, or is refused', () => {
    const date = fc
      .tuple(fc.constantFrom('2026', '0000'), fc.constantFrom('02', '13'), fc.constantFrom('28', '30'))
      .map((parts) => parts.join('-'));
    const time = fc.constantFrom('', 'T09:30', 'T09:30:00', 'T24:00:00', 'T09:30:60', 'T09:30:00.123456789');
    expectAlways(
      fc.property(date, time, fc.constantFrom('', 'Z', '+02:00', ' 02:00', '-99:00'), (...parts) => {
        const { data } = sessionQuerySchema.safeParse({ from: parts.join('') });
        if (data) expect(data.from.getUTCFullYear()).toBe(2026);
      }),
    );
    expect(sessionQuerySchema.parse({ from: '2026-02-28T09:30:00 02:00' }).from).toEqual(
      new Date('2026-02-28T07:30:00Z'),
    );
  });
});

test('terminal codes are removed as Node removes them', () =>
  expectAlways(
    fc.property(
      madeOf(['a ', 'é', '\x1b[0m', '\x1b[38;5;196m', '\x1b[2K', '\x1b[?25l', '\x1b]8;;http://a/b\x07', '\x1b(B']),
      (text) => {
        expect(stripTerminalCodes(text)).toBe(stripVTControlCharacters(text));
      },
    ),
  ));

test("a skill's front matter and body make up its text, and an accepted path stays in its folder", () => {
  expectAlways(
    fc.property(madeOf(['---\n', 'name: a\n', 'text\n', '\n', '-']), (text) => {
      const { frontMatter, body } = splitFrontMatter(text);
      expect(frontMatter ? `---\n${frontMatter}---\n${body}` : body.trimStart()).toBe(text.trimStart());
    }),
  );
  expectAlways(
    fc.property(madeOf(['a', '/', '.', '..', '\\', '~'], 6), (path) => {
      if (skillPathIssues([path]).length === 0) expect(join('/skill', path)).toBe(`/skill/${path}`);
    }),
  );
});

test("a runner's report and verdict survive the noise around them", () => {
  const marker = reportMarker('hash');
  expectAlways(
    fc.property(anyText, fc.uint8Array(), fc.nat(40), (text, noise, cut) => {
      const report = { result_text: text, events: [], log_bytes: 1 };
      const line = Buffer.from(encodeReport(marker, report));
      expect(decodeReport(marker, Buffer.concat([noise, line, noise, line.subarray(0, marker.length + cut)]))).toEqual(
        report,
      );
      const exit = (verdict) => endingForExit({ exitCode: 1, usesRunner: true, verdict });
      expect(exit(writeVerdict({ reason: 'timeout', error: text })).reason).toBe('timeout');
      expect(exit(text).reason).toBe('launch_failed');
    }),
  );
});

test('the longest value that a variable may have is read, whatever it repeats', () => {
  for (const piece of [':-', ':', '${A:-', 'a://', '\x1b;#']) {
    const value = piece.repeat(2 ** 20 / piece.length);
    expect(redactVariable('TOKEN', value)).toBe('***');
    expect(needsMcpJson({ a: { command: value } })).toBe(false);
  }
});

describe("SQLite's file", () => {
  // The sqlite3 program wrote this with pages of 512 bytes, so it has interior and overflow pages.
  const path = packageFile('test/unit/fixtures/todos.sqlite');
  const folder = tempFolder();
  afterAll(() => removeFolder(folder));
  const readChanged = (change) => {
    const bytes = readFileSync(path);
    writeFileSync(join(folder, 'changed'), change(bytes) ?? bytes);
    return readSqliteTable(join(folder, 'changed'), 'todos');
  };

  test('gives the rows that were written', () => {
    const rows = Array.from({ length: 12 }, (_, index) => index + 1);
    expect(readSqliteTable(path, 'todos')).toEqual(
      rows.map((row) => ({ id: row * 1000, title: `é${'x'.repeat(row * row * 8)}`, status: 'pending' })),
    );
  });

  test('is read or called damaged, whichever bytes change', () => {
    // The pointers are at the start and the end of a page.
    const place = fc
      .tuple(fc.nat(15), fc.integer({ min: -24, max: 120 }))
      .map(([page, at]) => Math.max(0, page * 512 + at));
    expectAlways(
      fc.property(
        fc.array(fc.tuple(place, fc.constantFrom(0, 1, 2, 5, 13, 0x81, 0xff))),
        fc.option(fc.nat(8000)),
        (changes, end) => {
          try {
            readChanged((bytes) => {
              for (const [at, byte] of changes) bytes[at] = byte;
              return bytes.subarray(0, end ?? undefined);
            });
          } catch (error) {
            expect(error.message).toBe('the database is damaged');
          }
        },
      ),
    );
  });

  test('is called damaged if its pages point at each other over and over', () => {
    const fanOut = (bytes) => {
      // Each of the pages 2 to 8 becomes an interior page whose 200 cells all name the next page. Page 9 is an empty leaf.
      for (let number = 2; number <= 8; number++) {
        const page = bytes.subarray((number - 1) * 512, number * 512).fill(0);
        page[0] = 5;
        page.writeUInt16BE(200, 3);
        page.writeUInt32BE(number + 1, 8);
        for (let cell = 0; cell < 200; cell++) page.writeUInt16BE(8, 12 + 2 * cell);
      }
      bytes.fill(0, 8 * 512, 9 * 512);
    };
    expect(() => readChanged(fanOut)).toThrow('the database is damaged');
  });
});
