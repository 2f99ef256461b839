// What a person has typed and not yet sent. It outlasts Escape, Back, a change of tab and a reload.
import { createContext } from 'preact';
import { useContext, useState } from 'preact/hooks';
import { Store, useStore } from './store.js';
import { readSaved, removeAllSaved, save } from './tab-storage.js';

type Typed = Record<string, unknown>;

/** The changed fields of one form. */
export class Draft {
  readonly typed: Store<Typed>;
  /** These stay in memory, and so do not outlast a reload. */
  private readonly secretNames = new Set<string>();

  constructor(private readonly storageName: string) {
    this.typed = new Store(readSaved<Typed>(storageName) ?? {});
  }

  get isEmpty(): boolean {
    return Object.keys(this.typed.value).length === 0;
  }

  set(name: string, value: unknown, { secret = false } = {}): void {
    if (secret) this.secretNames.add(name);
    this.replace({ ...this.typed.value, [name]: value });
  }

  /** Drops these values. One that has been changed since stays. */
  drop(values: Typed = this.typed.value): void {
    const changed = Object.entries(this.typed.value).filter(([name, value]) => values[name] !== value);
    this.replace(Object.fromEntries(changed));
  }

  private replace(typed: Typed): void {
    const plain = Object.entries(typed).filter(([name]) => !this.secretNames.has(name));
    save(this.storageName, plain.length > 0 ? Object.fromEntries(plain) : undefined);
    this.typed.set(typed);
  }
}

const drafts = new Map<string, Draft>();

/** The draft of the form with this name. The name '' holds what a page keeps outside its `Form`. */
export function draftOf(form: string, path = location.pathname): Draft {
  const storageName = `draft:${path}#${form}`;
  if (!drafts.has(storageName)) drafts.set(storageName, new Draft(storageName));
  return drafts.get(storageName) as Draft;
}

/** For signing out, after which someone else may use this tab. */
export function dropAllDrafts(): void {
  drafts.clear();
  removeAllSaved();
}

export const FormDraft = createContext<Draft | undefined>(undefined);

interface DraftOptions {
  /** The `draft` of the form that the value belongs to. Only a component outside that `Form` needs it. */
  form?: string;
  secret?: boolean;
}

/** Like `useState`, for a JSON value in a form. It follows `initial` until it is set, and again once the form is sent. */
export function useDraft<T>(name: string, initial: T, { form, secret }: DraftOptions = {}): [T, (value: T) => void] {
  const [path] = useState(location.pathname);
  const enclosing = useContext(FormDraft);
  const draft = form === undefined && enclosing ? enclosing : draftOf(form ?? '', path);
  const typed = useStore(draft.typed);
  return [Object.hasOwn(typed, name) ? (typed[name] as T) : initial, (value) => draft.set(name, value, { secret })];
}
