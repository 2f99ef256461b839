// Between a definition and the fields of its form. What no control covers is carried over, so that a save loses nothing.
import type { RegistryKind } from '../../../../contract/api/registry.js';
import { isObject } from '../../../../lib/text.js';
import { FieldError } from '../../lib/field-errors.js';
import { JSON_OBJECT, type Notation } from './notations.js';

export type Definition = Record<string, unknown>;
type Texts = Record<string, string | undefined>;

export interface Control {
  /** Where its value stands in the definition, such as `verify.command`. It is the field's name too. */
  path: string;
  label: string;
  notation: Notation;
  /** Makes it a choice among the entries of this kind. */
  picks?: RegistryKind;
  hint?: string;
  placeholder?: string;
  rows?: number;
  code?: boolean;
  secret?: boolean;
}

/** The field that holds, as JSON, all that has no control of its own. */
export const OTHER_FIELDS = { path: 'other_fields', label: 'Other fields', notation: JSON_OBJECT };

function valueAt(definition: unknown, path: string): unknown {
  return path.split('.').reduce((value, key) => (isObject(value) ? value[key] : undefined), definition);
}

/** A copy with this value at the path. Undefined removes the value, and each object that this leaves empty. */
function withValue(definition: Definition, [key = '', ...inner]: string[], value: unknown): Definition {
  const { [key]: old, ...others } = definition;
  if (inner.length === 0) return value === undefined ? others : { ...others, [key]: value };
  const part = withValue(isObject(old) ? old : {}, inner, value);
  return Object.keys(part).length > 0 ? { ...others, [key]: part } : others;
}

export function uncovered(definition: Definition, controls: Control[]): Definition {
  return controls.reduce((rest, { path }) => withValue(rest, path.split('.'), undefined), definition);
}

/** The text as a browser's field holds it, with one kind of line break. */
export function textOf(definition: Definition, { path, notation }: Control): string {
  const value = valueAt(definition, path);
  return value === undefined ? '' : notation.write(value as never).replace(/\r\n?/g, '\n');
}

export function readText({ path, label, notation }: Control, text: string, before?: unknown): unknown {
  try {
    return notation.read(text, before as never);
  } catch (error) {
    throw new FieldError(path, `${label} ${(error as Error).message}.`);
  }
}

/** A field that nobody changed keeps the stored value itself, which its text may only come close to. */
function valueOf(stored: Definition, control: Control, text = ''): unknown {
  const before = valueAt(stored, control.path);
  const shown = textOf(stored, control);
  if (text === (shown.trim() ? shown : '')) return before;
  return text ? readText(control, text, before) : undefined;
}

/** The definition that a form's fields make. `rest` is the part that has no controls. */
export function readControls(stored: Definition, controls: Control[], texts: Texts, rest: Definition): Definition {
  return controls.reduce((definition, control) => {
    const { path, label } = control;
    const value = valueOf(stored, control, texts[path]);
    if (value === undefined) return definition;
    if (valueAt(rest, path) !== undefined)
      throw new FieldError(OTHER_FIELDS.path, `“${label}” is filled in above, so leave '${path}' out here.`);
    return withValue(definition, path.split('.'), value);
  }, rest);
}
