import { navigate } from '../lib/router.js';
import { hasRole } from '../lib/viewer.js';

function moveInList(step: number): void {
  const rows = [...document.querySelectorAll<HTMLElement>('.row-link')];
  rows[Math.max(0, rows.indexOf(document.activeElement as HTMLElement) + step)]?.focus();
}

const SHORTCUTS: Record<string, () => void> = {
  '/': () => document.querySelector<HTMLElement>('input[type=search]')?.focus(),
  n: () => hasRole('submit') && navigate('/ui/tasks/new'),
  j: () => moveInList(1),
  k: () => moveInList(-1),
};

export function handleShortcuts(): void {
  addEventListener('keydown', (event) => {
    const isBusy = (event.target as Element).closest('form, input, select, dialog');
    const action = SHORTCUTS[event.key];
    if (!action || isBusy || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
}
