// Turns the API's `path: rule` lines into sentences in the words of a form.
import { humanize } from './format.js';

/** A problem that the page itself finds in a field, named by its `name` or one of its paths. */
export class FieldError extends Error {
  constructor(
    readonly field: string,
    message: string,
  ) {
    super(message);
  }
}

export interface FormField {
  label: string;
  /** Where the field's value stands in the request, such as `workspace.repo`. */
  paths: string[];
}

export interface FieldIssue {
  /** Undefined if the form has no field for it. */
  field: FormField | undefined;
  text: string;
}

/** A rule that starts like this needs the field's name before it. */
const PREDICATE = /^(must|needs|cannot|is|has|holds|names|does|would) /;

export function fieldAt(fields: FormField[], path: string): FormField | undefined {
  const having = (matches: (own: string) => boolean): FormField | undefined =>
    fields.find(({ paths }) => paths.some(matches));
  return having((own) => own === path) ?? having((own) => path.startsWith(`${own}.`));
}

function splitIssue(line: string): { path: string; rule: string } {
  const [, given = '', rule = line] = /^(\S+): (.*)$/s.exec(line) ?? [];
  const path = given === '(root)' ? '' : given;
  const missing = /^'(\w+)' is a required property$/.exec(rule)?.[1];
  return missing ? { path: path ? `${path}.${missing}` : missing, rule: 'must be filled in' } : { path, rule };
}

export function toFieldIssue(line: string, fields: FormField[]): FieldIssue {
  const { path, rule } = splitIssue(line);
  const field = fieldAt(fields, path);
  // Only these words come before a field's name. Other quoted text is a value, which may equal one.
  const reworded = rule.replace(
    /\b(needs|with|without|use|unless) '([\w.]+)'/g,
    (whole, word: string, name: string) => {
      const named = fields.find(({ paths }) => paths.includes(name));
      return named ? `${word} “${named.label}”` : whole;
    },
  );
  const sentence = /[.?!]$/.test(reworded) ? reworded : `${reworded}.`;
  // A field that holds a list or JSON names the place within it.
  const own = field?.paths.find((start) => path.startsWith(`${start}.`));
  const inner = own && !field?.paths.includes(path) ? path.slice(own.length + 1) : '';
  const place = /^\d+$/.test(inner) ? `item ${Number(inner) + 1}` : inner;
  const subject = field ? field.label + (place && ` (${place})`) : humanize(path);
  if (subject && PREDICATE.test(sentence)) return { field, text: `${subject} ${sentence}` };
  const text = sentence.charAt(0).toUpperCase() + sentence.slice(1);
  return { field, text: subject && (!field || place) ? `${subject}: ${text}` : text };
}
