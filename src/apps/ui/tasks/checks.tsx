import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { formatDuration, withVisibleControls } from '../lib/format.js';
import { asShownText } from '../lib/terminal-text.js';
import { Badge } from '../parts/badge.js';
import { Card } from '../parts/page.js';
import { Plain } from '../parts/text.js';
import type { Check } from './turns.js';

/** One run of `setup` or `verify`, which opens to its command and the end of its output. */
export function CheckRun({ check }: { check: Check }): VNode {
  const [open, setOpen] = useState(false);
  const { command, passed, exit_code, duration_seconds, output } = check;
  return (
    <details class="tool check-run" open={open} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <b>{check.type === 'setup' ? 'Set-up' : `Verification ${check.round} of ${check.max_rounds}`}</b>
        <span class="grow clip mono">{withVisibleControls(command.trim().slice(0, 200).split('\n')[0] ?? '')}</span>
        <small>{duration_seconds < 0.1 ? '< 0.1 s' : formatDuration(duration_seconds)}</small>
        <Badge tone={passed ? 'good' : 'bad'}>{passed ? 'Passed' : `Failed, exit ${exit_code}`}</Badge>
      </summary>
      {open && <Plain code text={`$ ${command.trim()}`} />}
      {open && (
        <div class="check-output" role="group" aria-label="Output" tabindex={0}>
          <Plain code text={asShownText(output) || '(no output)'} />
        </div>
      )}
    </details>
  );
}

export function Checks({ checks }: { checks: Check[] }): VNode | null {
  if (checks.length === 0) return null;
  return (
    <Card title="Set-up and verification">
      <div class="checks">
        {checks.flatMap((check, index) => [
          check.attempt > (checks[index - 1]?.attempt ?? 1) && (
            <p key={`attempt ${check.attempt}`} class="divider">
              Attempt {check.attempt}
            </p>
          ),
          <CheckRun key={check.id} check={check} />,
        ])}
      </div>
    </Card>
  );
}
