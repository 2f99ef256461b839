import {
  DEFINITION_KINDS,
  MAX_DEFINITIONS_AT_ONCE,
  namedBodies,
  SECTION_RULE,
  type DefinitionKind,
} from '../../contract/api/definition-kinds.js';
import { definitionsSchema } from '../../contract/api/definitions.js';
import { ApiError, invalid, MAX_ISSUES } from '../../contract/api/errors.js';
import { validate } from '../../contract/api/validation.js';
import { truncate } from '../../lib/text.js';

export interface DefinitionKey {
  kind: DefinitionKind;
  slug: string;
}

/** A definition as its document gives it. Its body is yet to be checked. */
export interface GivenDefinition extends DefinitionKey {
  body: unknown;
}

/** Where a definition stands in its document, as errors and warnings name it. */
export function pathOf({ kind, slug }: DefinitionKey): string {
  return `${kind}.${truncate(slug, 100)}`;
}

/** Each definition of a document, in the order of their kinds. */
export function listDefinitions(document: unknown, { mayBeEmpty = false } = {}): GivenDefinition[] {
  const sections = validate(definitionsSchema, document, 'definitions');
  const definitions = DEFINITION_KINDS.flatMap((kind) => {
    const bodies = namedBodies(sections[kind]);
    if (!bodies) throw invalid('definitions', [`${kind}: ${SECTION_RULE}`]);
    return bodies.map(([slug, body]) => ({ kind, slug, body }));
  });
  if ((definitions.length === 0 && !mayBeEmpty) || definitions.length > MAX_DEFINITIONS_AT_ONCE)
    throw invalid('definitions', [`(root): must define from 1 to ${MAX_DEFINITIONS_AT_ONCE} entries`]);
  const paths = definitions.map(pathOf);
  const repeats = paths.filter((path, index) => paths.indexOf(path) < index).map((path) => `${path}: is defined twice`);
  if (repeats.length > 0) throw invalid('definitions', repeats);
  return definitions;
}

/** Maps the definitions one after another, and reports the issues of all of them together. */
export async function mapDefinitions<Result>(
  definitions: GivenDefinition[],
  map: (definition: GivenDefinition) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const issues: string[] = [];
  for (const definition of definitions) {
    if (issues.length >= MAX_ISSUES) break;
    try {
      results.push(await map(definition));
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      const path = pathOf(definition);
      const lines = error.details.validationErrors;
      if (!lines) throw new ApiError(error.code, `${path}: ${error.message}`, error.details);
      issues.push(...lines.map((line) => path + `.${line}`.replace(/^\.\(root\)/, '')));
    }
  }
  if (issues.length > 0) throw invalid('definitions', issues);
  return results;
}
