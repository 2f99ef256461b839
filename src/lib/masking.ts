import { AhoCorasick, type ScanState } from './aho-corasick.js';
import { isContainer } from './text.js';

/** Masking anything shorter would hide ordinary words and numbers. */
const MIN_SECRET_LENGTH = 4;
const STAR = 0x2a;

/** Overlapping matches are joined, so that no byte is overwritten twice. */
function coveredRanges(secrets: AhoCorasick, bytes: Buffer, state: ScanState): [start: number, end: number][] {
  const ranges: [number, number][] = [];
  secrets.scan(bytes, state, (from, end) => {
    let start = from;
    for (let last; (last = ranges.at(-1)) && last[1] >= start; ranges.pop()) start = Math.min(start, last[0]);
    ranges.push([start, end]);
  });
  return ranges;
}

/** Replaces each byte of a secret with a star. Secrets are matched both literally and in their JSON-escaped form. */
export class Masker {
  private readonly secrets: AhoCorasick | undefined;

  constructor(values: (string | undefined)[]) {
    const forms = values.flatMap((value = '') => [value.trim(), JSON.stringify(value.trim()).slice(1, -1)]);
    const secrets = [...new Set(forms)].filter((form) => form.length >= MIN_SECRET_LENGTH);
    if (secrets.length > 0) this.secrets = new AhoCorasick(secrets.map((form) => Buffer.from(form)));
  }

  text(text: string): string {
    if (!this.secrets) return text;
    const bytes = Buffer.from(text);
    const ranges = coveredRanges(this.secrets, bytes, { node: 0 });
    for (const [start, end] of ranges) bytes.fill(STAR, start, end);
    return ranges.length === 0 ? text : bytes.toString();
  }

  /** Masks every string and key in a JSON value. */
  json<T>(value: T): T {
    if (!this.secrets) return value;
    if (typeof value === 'string') return this.text(value) as T;
    if (Array.isArray(value)) return value.map((item: unknown) => this.json(item)) as T;
    if (!isContainer(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [this.text(key), this.json(item)])) as T;
  }

  /**
   * Returns a function that masks a stream chunk by chunk. It holds back trailing bytes that may be the start of a
   * secret; call it without bytes to get those at the end.
   */
  stream(): (bytes?: Buffer) => Buffer {
    const { secrets } = this;
    let state: ScanState = { node: 0 };
    let held: Buffer = Buffer.alloc(0);
    return (bytes) => {
      if (!secrets) return bytes ?? held;
      const shown = Buffer.concat(bytes ? [held, bytes] : [held]);
      if (!bytes) state = { node: 0 };
      else
        for (const [start, end] of coveredRanges(secrets, bytes, state))
          shown.fill(STAR, held.length + start, held.length + end);
      const cut = shown.length - secrets.pendingBytes(state);
      held = shown.subarray(cut);
      return shown.subarray(0, cut);
    };
  }
}
