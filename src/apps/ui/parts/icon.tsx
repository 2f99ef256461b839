import type { VNode } from 'preact';

const RING = 'M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18z';
const PATHS = {
  overview: 'M4 4v16h16M9 16v-4M13.5 16V7M18 16v-6',
  tasks: 'M3.5 6l1.5 1.5L8 4.5M3.5 13l1.5 1.5L8 11.5M12 6h8M12 13h8M12 19.5h8M5.5 19.5h.01',
  history: 'M3.5 12a8.5 8.5 0 1 0 2.6-6.1L3.5 8.5M3.5 4v4.5H8M12 8v4.5l3 1.5',
  triggers: 'M13 3 5 13.5h6.5L11 21l8-10.5h-6.5z',
  webhooks: 'M6 9a6 6 0 0 1 12 0c0 6 2 8 2 8H4s2-2 2-8M10.3 20.5a2 2 0 0 0 3.4 0',
  agents: 'M6 8h12a2 2 0 0 1 2 2v8a2 2 0 0 1-2 2H6a2 2 0 0 1-2-2v-8a2 2 0 0 1 2-2zM12 8V4H9M9 13v2M15 13v2',
  skills: 'M5 18.5v-13A2.5 2.5 0 0 1 7.5 3H19v18H7.5a2.5 2.5 0 0 1 0-5H19',
  configs: 'M4 7h9M17 7h3M4 17h3M11 17h9M15 4.5v5M9 14.5v5',
  secrets: 'M6 11h12a1 1 0 0 1 1 1v8a1 1 0 0 1-1 1H6a1 1 0 0 1-1-1v-8a1 1 0 0 1 1-1zM8 11V7a4 4 0 0 1 8 0v4',
  services: 'M4 4h16v6.5H4zM4 13.5h16V20H4zM7.5 7.25h.01M7.5 16.75h.01',
  plus: 'M12 5v14M5 12h14',
  close: 'M6 6l12 12M18 6 6 18',
  menu: 'M4 7h16M4 12h16M4 17h16',
  search: 'M11 4a7 7 0 1 0 0 14 7 7 0 0 0 0-14zM20 20l-4-4',
  download: 'M12 4v11M7.5 11l4.5 4.5 4.5-4.5M5 20h14',
  external: 'M14 4h6v6M20 4l-9 9M18 14v5a1 1 0 0 1-1 1H5a1 1 0 0 1-1-1V7a1 1 0 0 1 1-1h5',
  again: 'M20 12a8 8 0 1 1-2.4-5.7L20 8.5M20 4v4.5h-4.5',
  copy: 'M9 9h11v11H9zM5 15H4V4h11v1',
  file: 'M14 3H6v18h13V8zM14 3v5h5',
  chat: 'M4 5h16v11H9l-5 4z',
  terminal: 'M5 7l5 5-5 5M12 18h7',
  commit: 'M12 8.5a3.5 3.5 0 1 0 0 7 3.5 3.5 0 0 0 0-7zM3 12h5.5M15.5 12H21',
  theme: `${RING}M12 3v18M12 8.5l5-3.5M12 13.5l8-5.5M12 18.5l9-6`,
  leave: 'M9 4H5v16h4M15 8l4 4-4 4M19 12H9',
  circle: RING,
  good: `${RING}M8.5 12.3l2.4 2.4 4.6-5`,
  bad: `${RING}M9.2 9.2l5.6 5.6M14.8 9.2l-5.6 5.6`,
  warn: `${RING}M12 7.5v5.2M12 16.3h.01`,
  wait: `${RING}M12 7.5V12l3 2`,
  stopped: `${RING}M5.7 5.7l12.6 12.6`,
  busy: 'M21 12a9 9 0 1 1-6.2-8.56',
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class={`icon icon-${name}`} viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
