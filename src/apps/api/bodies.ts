import type { FastifyInstance } from 'fastify';
import parseJson from 'secure-json-parse';
import { invalid } from '../../contract/api/errors.js';
import { BODY_JSON_LIMITS } from '../../contract/api/limits.js';
import { describeError } from '../../lib/errors.js';
import { parseExact } from '../../lib/exact-json.js';
import { describeExcess, measureJson, type JsonLimits } from '../../lib/json-size.js';
import { decodeText, truncate } from '../../lib/text.js';

/** Reads a JSON body in any encoding that editors commonly save. `subject` names the body in errors. */
export function readJson(body: unknown, subject: string, limits: JsonLimits = BODY_JSON_LIMITS.other): unknown {
  let issue: string;
  try {
    const text = Buffer.isBuffer(body) ? decodeText(body) : '';
    if (!text.trim()) throw new Error('it is empty');
    const { exceeded, field = '(root)' } = measureJson(text, limits);
    if (!exceeded)
      return parseExact(text, (json) => parseJson(json, { protoAction: 'error', constructorAction: 'ignore' }));
    issue = `${truncate(field, 100)}: the body ${describeExcess(exceeded, limits)}`;
  } catch (error) {
    issue = `(root): the body is not valid JSON: ${describeError(error)}`;
  }
  throw invalid(subject, [issue]);
}

/** Bodies arrive as bytes whatever their type: `curl -d` mislabels JSON, and signatures cover the raw form. */
export function keepBodiesRaw(app: FastifyInstance): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
}
