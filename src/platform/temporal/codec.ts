// A payload codec encrypts or compresses what goes through Temporal. Longhaul must use the same one as its callers.
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Payload, PayloadCodec } from '@temporalio/common';
import { z } from 'zod';
import { describeError } from '../../lib/errors.js';
import { isObject } from '../../lib/text.js';
import type { CodecSettings } from '../config/settings.js';

/** Short enough for a workflow task, which has ten seconds, to fail with this error instead of timing out. */
const TIMEOUT_MS = 4000;

const bytes = z.base64().transform((text) => Buffer.from(text, 'base64'));
const answerSchema = z.object({
  payloads: z.array(z.object({ metadata: z.record(z.string(), bytes).optional(), data: bytes.nullish() })),
});

/** Payloads as protobuf's JSON writes them, with bytes in base64. */
export function payloadsToJson(payloads: Payload[]): string {
  const base64 = (value: Uint8Array | null | undefined): string => Buffer.from(value ?? []).toString('base64');
  return JSON.stringify({
    payloads: payloads.map(({ metadata, data }) => ({
      metadata: Object.fromEntries(Object.entries(metadata ?? {}).map(([key, value]) => [key, base64(value)])),
      data: base64(data),
    })),
  });
}

/** Undefined for any other JSON. */
export function payloadsFromJson(json: unknown): Payload[] | undefined {
  return answerSchema.safeParse(json).data?.payloads;
}

/** Speaks the protocol that Temporal's CLI and UI use with a codec server. */
function remoteCodec(endpoint: string, authorization: string | undefined, namespace: string): PayloadCodec {
  const headers = {
    'content-type': 'application/json',
    'x-namespace': namespace,
    ...(authorization && { authorization }),
  };
  const post = async (action: 'encode' | 'decode', payloads: Payload[]): Promise<Payload[]> => {
    if (payloads.length === 0) return payloads;
    try {
      const response = await fetch(`${endpoint}/${action}`, {
        method: 'POST',
        headers,
        body: payloadsToJson(payloads),
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      // The body is left out of every error, because it may repeat the payloads.
      const body: unknown = await response.json().catch(() => undefined);
      if (!response.ok) throw new Error(`it answered ${response.status}`);
      const answer = payloadsFromJson(body);
      if (answer?.length !== payloads.length) throw new Error('it did not answer with one payload for each');
      return answer;
    } catch (cause) {
      throw new Error(
        `The codec server could not ${action}: ${describeError(cause)}. Check TEMPORAL_CODEC_ENDPOINT and TEMPORAL_CODEC_AUTH.`,
      );
    }
  };
  return { encode: (payloads) => post('encode', payloads), decode: (payloads) => post('decode', payloads) };
}

function isCodec(value: unknown): value is PayloadCodec {
  return isObject(value) && typeof value.encode === 'function' && typeof value.decode === 'function';
}

async function importCodecs(path: string): Promise<PayloadCodec[]> {
  const exported = (await import(pathToFileURL(resolve(path)).href).catch((cause: unknown) => {
    throw new Error(`LONGHAUL_CODEC_MODULE: cannot load ${path}: ${describeError(cause)}`, { cause });
  })) as Record<string, unknown>;
  const codecs = [await (exported.payloadCodecs ?? exported.default)].flat();
  if (codecs.length > 0 && codecs.every(isCodec)) return codecs;
  throw new Error(
    `LONGHAUL_CODEC_MODULE: ${path} must export, as 'payloadCodecs' or by default, an object with encode and decode methods, or a list of those.`,
  );
}

export async function loadCodecs(settings: CodecSettings | undefined, namespace: string): Promise<PayloadCodec[]> {
  if (!settings) return [];
  if ('module' in settings) return importCodecs(settings.module);
  return [remoteCodec(settings.endpoint, settings.authorization, namespace)];
}
