import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { StepError } from '../../contract/workflow/errors.js';
import { hmac, sameSecret } from '../../lib/hashing.js';
import { associatedData, describeSealed, type SealContext } from './seal-contexts.js';

const CIPHER = 'aes-256-gcm';

function cipherKey(secret: string): Buffer {
  return Buffer.from(hkdfSync('sha256', secret, '', 'longhaul/seal', 32));
}

/** Seals and signs with the first key; opens and verifies with any. */
export class Keyring {
  constructor(private readonly keys: [string, ...string[]]) {}

  seal(text: string, context: SealContext): string {
    const nonce = randomBytes(12);
    const cipher = createCipheriv(CIPHER, cipherKey(this.keys[0]), nonce).setAAD(associatedData(context));
    const sealed = Buffer.concat([cipher.update(text), cipher.final()]);
    return `v1.${Buffer.concat([nonce, cipher.getAuthTag(), sealed]).toString('base64url')}`;
  }

  open(sealed: string, context: SealContext): string {
    const bytes = Buffer.from(sealed.slice('v1.'.length), 'base64url');
    for (const key of this.keys) {
      try {
        const cipher = createDecipheriv(CIPHER, cipherKey(key), bytes.subarray(0, 12));
        cipher.setAAD(associatedData(context)).setAuthTag(bytes.subarray(12, 28));
        return Buffer.concat([cipher.update(bytes.subarray(28)), cipher.final()]).toString();
      } catch {
        // Sealed with another key.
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
