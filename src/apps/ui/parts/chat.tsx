import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ChecklistItem } from '../../../contract/runner/events.js';
import { humanize, formatClock, formatMoment, withVisibleControls } from '../lib/format.js';
import { Badge } from './badge.js';
import { Icon, type IconName } from './icon.js';
import { Answer, Plain } from './text.js';

interface MessageProps {
  role: 'user' | 'assistant';
  text: string;
  at: string;
  /** The text is a script or a program's output, in which `*` and `_` are no Markdown. */
  verbatim?: boolean;
}

export function Message({ role, text, at, verbatim }: MessageProps): VNode {
  return (
    <div class={`message ${role}`}>
      <div class="row tight">
        <b>{role === 'user' ? 'User' : 'Agent'}</b>
        <small title={formatMoment(at)}>{formatClock(at)}</small>
      </div>
      {role === 'user' ? <Plain code={verbatim} text={text} /> : <Answer text={text} verbatim={verbatim} />}
    </div>
  );
}

interface ToolProps {
  name: string;
  input?: string;
  output?: string;
  failed?: boolean;
  working?: boolean;
  startOpen?: boolean;
}

/** One line, which opens to the whole input and output. */
export function ToolUse({ name, input, output, failed, working, startOpen = false }: ToolProps): VNode {
  const [open, setOpen] = useState(startOpen);
  const gist = (input ?? output ?? '')
    .slice(0, 200)
    .split('\n')[0]
    ?.replace(/^\w+: /, '');
  return (
    <details class="tool" open={open} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <b class="clip">{name}</b>
        <span class="grow clip mono">{withVisibleControls(gist ?? '')}</span>
        {failed && <Badge tone="bad">Failed</Badge>}
        {working && <Icon name="busy" />}
      </summary>
      {open && input && <Plain code text={input} />}
      {open && output !== undefined && <Plain code text={output || '(no output)'} />}
    </details>
  );
}

export function Remark({ icon, children }: { icon: IconName; children: ComponentChildren }): VNode {
  return (
    <div class="remark">
      <Icon name={icon} />
      <div class="grow verbatim">{children}</div>
    </div>
  );
}

const ITEM_ICONS = { pending: 'circle', in_progress: 'wait', completed: 'good' } as const;

export function Checklist({ items }: { items: ChecklistItem[] }): VNode {
  return (
    <ul class="checklist">
      {items.map(({ text, status }, index) => (
        <li key={index} class={status}>
          <Icon name={ITEM_ICONS[status]} />
          <span class="unseen">{humanize(status)}:</span>
          <span class="grow">{text}</span>
        </li>
      ))}
    </ul>
  );
}
