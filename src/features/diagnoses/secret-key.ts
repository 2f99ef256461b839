import { hmac } from '../../lib/hashing.js';
import { describeSealed, type SealContext } from '../../platform/config/seal-contexts.js';
import type { Baseline } from '../../platform/db/tables/diagnoses.js';
import type { Deps } from '../deps.js';
import { findEntries } from '../registry/entries.js';
import { sampleSealedValues } from './queries.js';

const SAMPLE_SIZE = 1000;

type Signatures = Pick<Baseline, 'signatures' | 'callbackSignature'>;

/** Lets processes compare their keys without showing them. */
export function signDiagnosis({ keyring, settings }: Deps<'keyring' | 'settings'>, id: string): Signatures {
  const text = `diagnosis/${id}`;
  const { callbackSigningKey } = settings;
  return {
    signatures: keyring.signatures(text),
    callbackSignature: callbackSigningKey && hmac(callbackSigningKey, text),
  };
}

/** Each side must know the other's current key. The two differ, rightly, in the middle of a rotation. */
export function requireSameKeys(own: Signatures, api: Signatures): void {
  if (!own.signatures.includes(api.signatures[0]!) || !api.signatures.includes(own.signatures[0]!)) {
    throw new Error(
      "LONGHAUL_SECRET_KEY differs from the API's. Give every process the same one, and any earlier key in LONGHAUL_OLD_SECRET_KEYS.",
    );
  }
  if (api.callbackSignature && api.callbackSignature !== own.callbackSignature)
    throw new Error("CALLBACK_SIGNING_KEY differs from the API's. Give every process the same one.");
}

export async function requireStoredValuesOpen({ db, keyring }: Deps<'db' | 'keyring'>): Promise<void> {
  const secrets = [...(await findEntries(db, 'secrets')).values()].flatMap(({ slug, body: { sealed } }) =>
    sealed ? { kind: 'secret' as const, id: slug, sealed } : [],
  );
  const values = [...secrets.slice(0, SAMPLE_SIZE), ...(await sampleSealedValues(db, SAMPLE_SIZE))];
  const isUnreadable = ({ sealed, ...context }: SealContext & { sealed: string }): boolean => {
    try {
      keyring.open(sealed, context);
      return false;
    } catch {
      return true;
    }
  };
  const unreadable = values.filter(isUnreadable);
  if (!unreadable[0]) return;
  throw new Error(
    `LONGHAUL_SECRET_KEY does not open ${unreadable.length} of ${values.length} stored values. ` +
      `${describeSealed(unreadable[0])} is one. Set the key that they were stored under, or add it to ` +
      'LONGHAUL_OLD_SECRET_KEYS. If it is lost, store them again.',
  );
}
