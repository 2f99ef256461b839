import type { VNode } from 'preact';
import { Store, useStore } from '../lib/store.js';
import { Icon } from './icon.js';

const shown = new Store<{ text: string; tone: 'good' | 'bad' } | undefined>(undefined);
let timer: ReturnType<typeof setTimeout> | undefined;

/** Says how an action went. A failure stays until it is dismissed. */
export function toast(text: string, tone: 'good' | 'bad' = 'good'): void {
  clearTimeout(timer);
  shown.set({ text, tone });
  if (tone === 'good') timer = setTimeout(() => shown.set(undefined), 4000);
}

export function Toasts(): VNode {
  const current = useStore(shown);
  return (
    <div class="toasts" role="status">
      {current && (
        <div class={`toast ${current.tone}`}>
          <Icon name={current.tone} />
          <span class="grow">{current.text}</span>
          <button class="quiet" aria-label="Dismiss" onClick={() => shown.set(undefined)}>
            <Icon name="close" />
          </button>
        </div>
      )}
    </div>
  );
}
