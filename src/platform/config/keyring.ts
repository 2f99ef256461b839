import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { StepError } from '../../contract/workflow/errors.js';
import { hmac, sameSecret } from '../../lib/hashing.js';
import { associatedData, describeSealed, type SealContext } from './seal-contexts.js';

const CIPHER = 'aes-256-gcm';
/** Frozen: the key of every stored value was derived with this HKDF label. */
const KEY_LABEL = 'longhaul/seal';
/** Frozen: a stored value is this prefix, then the nonce, the tag and the ciphertext in base64url. */
const PREFIX = 'v1.';
const NONCE_BYTES = 12;
const HEADER_BYTES = NONCE_BYTES + 16;

function cipherKey(secret: string): Buffer {
  return Buffer.from(hkdfSync('sha256', secret, '', KEY_LABEL, 32));
}

/** Seals (encrypts) and signs with the first key. Opens and verifies with any key, so that keys can be rotated. */
export class Keyring {
  constructor(private readonly keys: [string, ...string[]]) {}

  seal(text: string, context: SealContext): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(CIPHER, cipherKey(this.keys[0]), nonce).setAAD(associatedData(context));
    const sealed = Buffer.concat([cipher.update(text), cipher.final()]);
    return `${PREFIX}${Buffer.concat([nonce, cipher.getAuthTag(), sealed]).toString('base64url')}`;
  }

  open(sealed: string, context: SealContext): string {
    const bytes = Buffer.from(sealed.slice(PREFIX.length), 'base64url');
    for (const key of this.keys) {
      try {
        const cipher = createDecipheriv(CIPHER, cipherKey(key), bytes.subarray(0, NONCE_BYTES));
        cipher.setAAD(associatedData(context)).setAuthTag(bytes.subarray(NONCE_BYTES, HEADER_BYTES));
        return Buffer.concat([cipher.update(bytes.subarray(HEADER_BYTES)), cipher.final()]).toString();
      } catch {
        // The value was sealed with another key, so try the next.
      }
    }
    throw new StepError(
      'ConfigError',
      `${describeSealed(context)} was stored under another LONGHAUL_SECRET_KEY; add that to LONGHAUL_OLD_SECRET_KEYS, or store it again.`,
    );
  }

  sign(text: string): string {
    return hmac(this.keys[0], text);
  }

  /** The signature under each key, the current one first. */
  signatures(text: string): string[] {
    return this.keys.map((key) => hmac(key, text));
  }

  verify(text: string, signature: string): boolean {
    return this.signatures(text).some((expected) => sameSecret(expected, signature));
  }
}
