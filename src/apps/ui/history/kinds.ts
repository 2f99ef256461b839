import type { Session, Snippet } from '../../../contract/api/sessions.js';

export const KIND_LABELS: Record<Snippet['kind'], string> = {
  user: 'User',
  assistant: 'Agent',
  tool_call: 'Tool call',
  tool_result: 'Tool output',
  name: 'Name',
  note: 'Note',
  commit: 'Commit',
  summary: 'Summary',
  workspace: 'Workspace',
  id: 'Id',
};

/** A model writes Markdown. What a script or a program prints must be shown as it is. */
export function isVerbatim({ agent_type }: Session): boolean {
  return agent_type === null || agent_type === 'shell';
}
