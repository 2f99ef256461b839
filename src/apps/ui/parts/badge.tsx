import type { ComponentChildren, VNode } from 'preact';
import { humanize, plural } from '../lib/format.js';
import { Icon, type IconName } from './icon.js';

export type Tone = 'good' | 'bad' | 'warn' | 'busy' | 'plain' | 'accent';

const STATUS_STYLES: Record<string, [Tone, IconName]> = {
  queued: ['plain', 'wait'],
  waiting: ['plain', 'wait'],
  pending: ['plain', 'wait'],
  provisioning: ['busy', 'busy'],
  running: ['busy', 'busy'],
  fired: ['busy', 'triggers'],
  needs_input: ['warn', 'chat'],
  retrying: ['warn', 'again'],
  completed: ['good', 'good'],
  warned: ['warn', 'warn'],
  delivered: ['good', 'good'],
  responded: ['good', 'chat'],
  enabled: ['good', 'good'],
  healthy: ['good', 'good'],
  failed: ['bad', 'bad'],
  unhealthy: ['bad', 'bad'],
  timed_out: ['warn', 'wait'],
};

export function Badge({ tone = 'plain', children }: { tone?: Tone; children: ComponentChildren }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}

/** The status of a task, trigger, delivery or service. Its icon and label make it readable without colour. */
export function Status({ status, warnings = 0 }: { status: string; warnings?: number }): VNode {
  const [tone, icon] = STATUS_STYLES[status === 'completed' && warnings > 0 ? 'warned' : status] ?? [
    'plain',
    'stopped',
  ];
  return (
    <Badge tone={tone}>
      <Icon name={icon} />
      {humanize(status)}
      {warnings > 0 && `, ${plural(warnings, 'warning')}`}
    </Badge>
  );
}
