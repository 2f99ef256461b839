import type { VNode } from 'preact';
import { toFieldIssue } from '../lib/field-errors.js';
import { Callout } from '../parts/page.js';

const AGENT_FIELDS = [{ label: 'The agent', paths: ['agent', 'agent_filter'] }];

/** A trigger's or a webhook's warning as a sentence. The API starts each with its field's path. */
export function describeWarning(line: string): string {
  return toFieldIssue(line, AGENT_FIELDS).text;
}

export function Warnings({ title, lines }: { title: string; lines: string[] }): VNode | null {
  if (lines.length === 0) return null;
  return (
    <Callout tone="warn" icon="warn" title={title}>
      {lines.map((line) => (
        <p key={line}>{describeWarning(line)}</p>
      ))}
    </Callout>
  );
}
