import {
  decodeFromPayloadsAtIndex,
  encodeToPayload,
} from '@temporalio/common/lib/internal-non-workflow/codec-helpers.js';
import { describeError } from '../../lib/errors.js';
import { payloadsFromJson, payloadsToJson } from '../../platform/temporal/codec.js';
import type { Temporal } from '../../platform/temporal/connect.js';

/** The text as this process would send it to Temporal. */
export async function encodeSample({ options }: Temporal, text: string): Promise<string> {
  return payloadsToJson([await encodeToPayload(options.loadedDataConverter, text)]);
}

/** Throws unless this process reads the text that `writer` encoded. */
export async function requireDecodes(
  { options }: Temporal,
  sample: string,
  text: string,
  writer: string,
): Promise<void> {
  const payloads = payloadsFromJson(JSON.parse(sample));
  const problem = await decodeFromPayloadsAtIndex(options.loadedDataConverter, 0, payloads).then(
    (decoded) => (decoded === text ? undefined : 'the value changed'),
    describeError,
  );
  if (problem === undefined) return;
  throw new Error(
    `It cannot decode what ${writer} encodes (${problem}). ` +
      'Give every process the same LONGHAUL_CODEC_MODULE or TEMPORAL_CODEC_ENDPOINT, with the same keys.',
  );
}
