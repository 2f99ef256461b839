// A payload codec as a team would write one: it encrypts whole payloads, and passes on those that it did not encrypt.
import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import proto from '@temporalio/proto';

const { Payload } = proto.temporal.api.common.v1;
const KEY = Buffer.alloc(32, 7);
const ENCODING = 'binary/encrypted';

function encrypt(payload) {
  const nonce = randomBytes(16);
  const data = Buffer.concat([
    nonce,
    createCipheriv('aes-256-ctr', KEY, nonce).update(Payload.encode(payload).finish()),
  ]);
  return { metadata: { encoding: Buffer.from(ENCODING) }, data };
}

function decrypt(payload) {
  if (Buffer.from(payload.metadata?.encoding ?? []).toString() !== ENCODING) return payload;
  const { data } = payload;
  return Payload.decode(createDecipheriv('aes-256-ctr', KEY, data.subarray(0, 16)).update(data.subarray(16)));
}

export const payloadCodecs = [
  { encode: async (payloads) => payloads.map(encrypt), decode: async (payloads) => payloads.map(decrypt) },
];
