import type { FastifyInstance } from 'fastify';
import parseJson from 'secure-json-parse';
import { invalid } from '../../contract/api/errors.js';
import { describeError } from '../../lib/errors.js';
import { decodeText } from '../../lib/text.js';

// JSON.parse recurses, and would spend seconds on megabytes of '['.
const MAX_DEPTH = 200;

function isTooDeep(text: string): boolean {
  let depth = 0;
  for (let index = 0; index < text.length && depth <= MAX_DEPTH; index++) {
    const character = text[index];
    if (character === '"')
      for (index++; index < text.length && text[index] !== '"'; index++) index += Number(text[index] === '\\');
    else if (character === '[' || character === '{') depth++;
    else if (character === ']' || character === '}') depth--;
  }
  return depth > MAX_DEPTH;
}

/** Reads a JSON body in any encoding that editors commonly save. `subject` names the body in errors. */
export function readJson(body: unknown, subject: string): unknown {
  try {
    const text = Buffer.isBuffer(body) ? decodeText(body) : '';
    if (!text.trim()) throw new Error('it is empty');
    if (isTooDeep(text)) throw new Error(`it nests more than ${MAX_DEPTH} levels deep`);
    return parseJson(text, { protoAction: 'error', constructorAction: 'ignore' }) as unknown;
  } catch (error) {
    throw invalid(subject, [`(root): the body is not valid JSON: ${describeError(error)}`]);
  }
}

/** Bodies arrive as bytes whatever their type: `curl -d` mislabels JSON, and signatures cover the raw form. */
export function keepBodiesRaw(app: FastifyInstance): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
}
