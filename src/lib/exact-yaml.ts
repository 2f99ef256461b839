// YAML that keeps what was typed. A YAML parser alone reads `3.10` as 3.1, `007` as 7, and the key `1.0` as '1'.
import { Document, isPair, isScalar, parseAllDocuments, Scalar, visit, type ScalarTag } from 'yaml';
import { exactNumber, ExactNumber } from './exact-json.js';

const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i;

/** Characters that a terminal obeys or an editor hides, and that the library writes as they are. */
const UNSEEN = /[\u007F-\u009F\u2028\u2029\uFEFF\uFFFE\uFFFF\p{Bidi_Control}]/gu;

/** A map may have several merges. */
function isSameKey(a: unknown, b: unknown): boolean {
  return isScalar(a) && isScalar(b) && a.value === b.value && !(a.value === '<<' && a.type === Scalar.PLAIN);
}

/** The schema is named so that a `%YAML 1.1` line cannot turn `no` into false. JSON has no dates, sets or bytes. */
const OPTIONS = {
  schema: 'core',
  resolveKnownTags: false,
  merge: true,
  stringKeys: true,
  uniqueKeys: isSameKey,
  logLevel: 'silent',
} as const;

const EXACT_NUMBER: ScalarTag = {
  tag: 'tag:yaml.org,2002:float',
  default: true,
  identify: (value) => value instanceof ExactNumber,
  resolve: (text) => exactNumber(text),
  stringify: ({ value }) => String(value),
};

export class YamlSyntaxError extends Error {}

function keepNumbers(document: Document, freeFormKeys: string[]): void {
  const isFreeForm = (node: unknown): boolean =>
    isPair(node) && isScalar(node.key) && freeFormKeys.includes(String(node.key.value));
  visit(document, {
    Scalar(_key, node, path) {
      const { value, source = '' } = node;
      if (typeof value !== 'number') return;
      if (JSON_NUMBER.test(source)) node.value = exactNumber(source);
      else if (path.some(isFreeForm) || !(Math.abs(value) <= Number.MAX_SAFE_INTEGER)) node.value = source;
    },
  });
}

/**
 * Each document of a text. Numbers keep their digits. One that JSON cannot spell, such as `007` or `0x1F`, is read as text
 * below any of the `freeFormKeys`, where no schema says that a number is meant.
 */
export function parseYaml(text: string, freeFormKeys: string[]): unknown[] {
  return parseAllDocuments(text, OPTIONS).map((document): unknown => {
    const [problem] = [...document.errors, ...document.warnings];
    if (problem) throw new YamlSyntaxError(problem.message.replace('With stringKeys, all', 'All'));
    keepNumbers(document, freeFormKeys);
    return document.toJS({ maxAliasCount: 100 });
  });
}

/** Text that `parseYaml` reads back as the same value, and that is safe to show in a terminal. */
export function stringifyYaml(value: unknown): string {
  const document = new Document(value, {
    customTags: (tags) => [EXACT_NUMBER, ...tags],
    compat: 'yaml-1.1',
    aliasDuplicateObjects: false,
  });
  visit(document, {
    Scalar(_key, node) {
      if (typeof node.value !== 'string') return;
      // A block of text cannot hold lines of only blanks at its edges.
      if (node.value.search(UNSEEN) >= 0 || /^\s*$|^<<$/.test(node.value)) node.type = Scalar.QUOTE_DOUBLE;
    },
  });
  return document
    .toString({ lineWidth: 0, doubleQuotedAsJSON: true })
    .replace(UNSEEN, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
