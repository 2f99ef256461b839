/** Masking anything shorter would hide ordinary words and numbers. */
const MIN_SECRET_LENGTH = 4;
const STAR = 0x2a;

/** Replaces each byte of a secret with a star. Secrets are matched both literally and in their JSON-escaped form. */
export class Masker {
  private readonly secrets: Buffer[];

  constructor(values: (string | undefined)[]) {
    const forms = values.flatMap((value = '') => [value.trim(), JSON.stringify(value.trim()).slice(1, -1)]);
    this.secrets = [...new Set(forms)]
      .filter((form) => form.length >= MIN_SECRET_LENGTH)
      .map((form) => Buffer.from(form));
  }

  text(text: string): string {
    if (this.secrets.length === 0) return text;
    const bytes = Buffer.from(text);
    const masked = this.hide(bytes, bytes);
    return masked === bytes ? text : masked.toString();
  }

  /** Masks every string and key in a JSON value. */
  json<T>(value: T): T {
    if (this.secrets.length === 0) return value;
    if (typeof value === 'string') return this.text(value) as T;
    if (Array.isArray(value)) return value.map((item: unknown) => this.json(item)) as T;
    if (typeof value !== 'object' || value === null) return value;
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [this.text(key), this.json(item)])) as T;
  }

  /**
   * Returns a function that masks a stream chunk by chunk. It holds back trailing bytes that may be the start of a
   * secret; call it without bytes to get those at the end.
   */
  stream(): (bytes?: Buffer) => Buffer {
    // The unmasked bytes are kept too, because secrets may overlap.
    let raw: Buffer = Buffer.alloc(0);
    let shown: Buffer = raw;
    return (bytes) => {
      if (this.secrets.length === 0) return bytes ?? raw;
      if (bytes) {
        raw = Buffer.concat([raw, bytes]);
        shown = this.hide(raw, Buffer.concat([shown, bytes]));
      }
      const cut = bytes ? this.partialSecretStart(raw) : raw.length;
      const ready = shown.subarray(0, cut);
      [raw, shown] = [raw.subarray(cut), shown.subarray(cut)];
      return ready;
    };
  }

  /** Puts stars in a copy of `shown` wherever `raw` has a secret. Returns `shown` itself if there is none. */
  private hide(raw: Buffer, shown: Buffer): Buffer {
    let masked: Buffer | undefined;
    for (const secret of this.secrets) {
      for (let at = raw.indexOf(secret); at >= 0; at = raw.indexOf(secret, at + 1))
        (masked ??= Buffer.from(shown)).fill(STAR, at, at + secret.length);
    }
    return masked ?? shown;
  }

  /** The offset of the longest suffix that is a proper prefix of a secret, or the length if there is no such suffix. */
  private partialSecretStart(bytes: Buffer): number {
    let earliest = bytes.length;
    for (const secret of this.secrets) {
      const first = secret[0] ?? 0;
      let at = bytes.indexOf(first, Math.max(0, bytes.length - secret.length + 1));
      while (at >= 0 && at < earliest && secret.compare(bytes, at, bytes.length, 0, bytes.length - at) !== 0)
        at = bytes.indexOf(first, at + 1);
      if (at >= 0) earliest = Math.min(earliest, at);
    }
    return earliest;
  }
}
