import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { apiKey } from '../lib/api.js';
import { dropAllDrafts } from '../lib/drafts.js';
import { humanize } from '../lib/format.js';
import { connection } from '../lib/live.js';
import { savedStore, useStore } from '../lib/store.js';
import { viewer } from '../lib/viewer.js';
import { workload } from '../lib/workload.js';
import { Icon, type IconName } from '../parts/icon.js';

const GROUPS: Record<string, IconName[]> = {
  Work: ['overview', 'tasks', 'history'],
  Automation: ['triggers', 'webhooks'],
  Registry: ['agents', 'skills', 'configs', 'secrets', 'services'],
};
const CONNECTION_LABELS = { connecting: 'Connecting', live: 'Live', lost: 'Reconnecting' };

const theme = savedStore('longhaul-theme');
const applyTheme = (): void => document.documentElement.setAttribute('data-theme', theme.value ?? 'system');
theme.subscribe(applyTheme);
applyTheme();

function switchTheme(): void {
  const [system, other] = matchMedia('(prefers-color-scheme: dark)').matches ? ['dark', 'light'] : ['light', 'dark'];
  theme.set((theme.value ?? system) === system ? other : null);
}

function TaskCount(): VNode | null {
  const now = useStore(workload);
  if (!now || now.running + now.queued === 0) return null;
  return (
    <span class={now.needs_input ? 'count warn' : 'count'} title={now.needs_input ? 'A task needs input' : 'Active'}>
      {now.running + now.queued}
    </span>
  );
}

function signOut(): void {
  dropAllDrafts();
  apiKey.set(null);
}

export function Sidebar({ section }: { section: string }): VNode {
  const [open, setOpen] = useState(false);
  const state = useStore(connection);
  return (
    <header class={open ? 'sidebar open' : 'sidebar'}>
      <div class="brand">
        <a href="/ui">
          <img src="/ui/assets/icon.svg" alt="" width={26} height={26} />
          Longhaul
        </a>
        <span class={`pulse ${state}`}>{CONNECTION_LABELS[state]}</span>
        <button class="quiet menu" aria-label="Menu" aria-expanded={open} onClick={() => setOpen(!open)}>
          <Icon name={open ? 'close' : 'menu'} />
        </button>
      </div>
      <nav aria-label="Main" onClick={() => setOpen(false)}>
        {Object.entries(GROUPS).map(([group, names], index) => (
          <div key={group}>
            {index > 0 && <p>{group}</p>}
            {names.map((name) => (
              <a
                key={name}
                href={name === 'overview' ? '/ui' : `/ui/${name}`}
                aria-current={name === (section || 'overview') && 'page'}
              >
                <Icon name={name} />
                <span class="grow">{humanize(name)}</span>
                {name === 'tasks' && <TaskCount />}
              </a>
            ))}
          </div>
        ))}
      </nav>
      <div class="account">
        <div class="grow">
          <b class="clip">{viewer.value?.name}</b>
          <small>
            {viewer.value?.role} · v{viewer.value?.version}
          </small>
        </div>
        <button class="quiet" aria-label="Switch between light and dark" title="Light or dark" onClick={switchTheme}>
          <Icon name="theme" />
        </button>
        <button class="quiet" aria-label="Sign out" title="Sign out" onClick={signOut}>
          <Icon name="leave" />
        </button>
      </div>
    </header>
  );
}
