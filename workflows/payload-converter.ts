import { METADATA_ENCODING_KEY, type Payload, type PayloadConverter } from '@temporalio/common';
import { payloadConverter as exactConverter } from '../src/contract/workflow/exact-payloads.js';
import { unreadable } from '../src/contract/workflow/unreadable.js';

/**
 * Temporal's own converter throws at a payload that it cannot read. That fails the workflow task before any workflow code
 * runs, again and again, so the caller would wait for ever and a cancel would do nothing.
 */
export const payloadConverter: PayloadConverter = {
  toPayload: (value, context) => exactConverter.toPayload(value, context),
  fromPayload<T>(payload: Payload): T {
    try {
      return exactConverter.fromPayload<T>(payload);
    } catch {
      const encoding = payload.metadata?.[METADATA_ENCODING_KEY]?.subarray(0, 100) ?? [];
      return unreadable(String.fromCharCode(...encoding)) as T;
    }
  },
};
