// Temporal's own conversion of payloads, except that the numbers in metadata keep their digits.
import {
  BinaryPayloadConverter,
  CompositePayloadConverter,
  JsonPayloadConverter,
  UndefinedPayloadConverter,
  type Payload,
} from '@temporalio/common';
import { ExactNumber, parseExact, stringifyExact } from '../../lib/exact-json.js';
import { isContainer } from '../../lib/text.js';

const FREE_FIELDS = ['metadata', 'result_metadata'];
/** Deeper than any field that Longhaul reads. */
const MAX_DEPTH = 16;

/** Elsewhere, a caller's `0.0` must be an ordinary number. */
function roundOutsideMetadata(value: unknown, depth = 0): unknown {
  if (value instanceof ExactNumber) return value.valueOf();
  if (!isContainer(value) || depth > MAX_DEPTH) return value;
  const fields = value as Record<string, unknown>;
  for (const key of Object.keys(fields))
    if (!FREE_FIELDS.includes(key)) fields[key] = roundOutsideMetadata(fields[key], depth + 1);
  return value;
}

class ExactJsonConverter extends JsonPayloadConverter {
  override toPayload(value: unknown): Payload | undefined {
    const payload = super.toPayload(value);
    return payload && { ...payload, data: new TextEncoder().encode(stringifyExact(value)) };
  }

  override fromPayload<T>({ data }: Payload): T {
    return roundOutsideMetadata(parseExact(new TextDecoder().decode(data ?? undefined))) as T;
  }
}

/** Temporal loads this export by its name. */
export const payloadConverter = new CompositePayloadConverter(
  new UndefinedPayloadConverter(),
  new BinaryPayloadConverter(),
  new ExactJsonConverter(),
);
