import type { VNode } from 'preact';
import { useDraft } from '../../lib/drafts.js';
import { Select } from '../../parts/fields.js';
import { Controls, OtherFields } from './control-fields.js';
import { textOf, type Control, type Definition } from './controls.js';
import { FLAG, JSON_VALUE, MINUTES, NAMES, NUMBER, TEXT, VARIABLES, WORD } from './notations.js';

const TYPES = {
  claude: 'Claude Code',
  gemini: 'Gemini CLI',
  codex: 'Codex CLI',
  copilot: 'GitHub Copilot CLI',
  shell: 'Shell script',
};

interface AgentControl extends Control {
  /** Without this, it applies to every type. */
  needs?: 'model' | 'runner' | 'ownProgram';
}

const TYPE: Control = { path: 'type', label: 'Type', notation: WORD };

const BASICS: AgentControl[] = [
  { path: 'description', label: 'Description', notation: TEXT },
  { path: 'system_prompt', label: 'System prompt', notation: TEXT, rows: 5, needs: 'model' },
];

const PROGRAM: AgentControl[] = [
  { path: 'model', label: 'Model', notation: WORD, placeholder: "The CLI's default", needs: 'model' },
  { path: 'image', label: 'Image', notation: WORD, placeholder: "The installation's" },
  {
    path: 'command',
    label: 'Command',
    notation: { ...JSON_VALUE, write: (words: string[]) => JSON.stringify(words) },
    code: true,
    placeholder: '["python", "agent.py"]',
    hint: 'A JSON list of the program and its arguments',
    needs: 'ownProgram',
  },
];

const PICKERS: AgentControl[] = [
  { path: 'skills', label: 'Skills', notation: NAMES, picks: 'skills' },
  { path: 'configs', label: 'Configs', notation: NAMES, picks: 'configs' },
  { path: 'secrets', label: 'Secrets', notation: NAMES, picks: 'secrets' },
  { path: 'dependencies', label: 'Services', notation: NAMES, picks: 'services' },
  {
    path: 'env',
    label: 'Variables',
    notation: VARIABLES,
    rows: 3,
    code: true,
    hint: 'NAME=value on each line. Every key can read these, so keep tokens in secrets.',
  },
];

const WORKSPACE: AgentControl[] = [
  { path: 'workspace.repo', label: 'Repository', notation: WORD, placeholder: 'A git URL or a path', needs: 'runner' },
  { path: 'workspace.token_secret', label: "Repository's token", notation: WORD, picks: 'secrets', needs: 'runner' },
  {
    path: 'setup',
    label: 'Set-up',
    notation: TEXT,
    rows: 2,
    code: true,
    hint: 'Runs before the agent',
    needs: 'runner',
  },
  {
    path: 'verify.command',
    label: 'Verify',
    notation: TEXT,
    rows: 2,
    code: true,
    hint: 'Must pass after the agent',
    needs: 'runner',
  },
];

const LIMITS: AgentControl[] = [
  { path: 'timeout_seconds', label: 'Time limit, in minutes', notation: MINUTES, placeholder: '60' },
  { path: 'max_concurrent', label: 'Tasks at once', notation: NUMBER, placeholder: 'No limit of its own' },
  { path: 'max_cost_usd', label: 'Budget, in US dollars', notation: NUMBER, placeholder: 'None', needs: 'model' },
  { path: 'max_tokens', label: 'Budget, in tokens', notation: NUMBER, placeholder: 'None', needs: 'model' },
  { path: 'resources.cpu', label: 'CPU', notation: WORD, placeholder: 'Such as 500m or 2' },
  { path: 'resources.memory', label: 'Memory', notation: WORD, placeholder: 'Such as 2Gi' },
  { path: 'priority', label: 'Priority', notation: NUMBER, placeholder: '1 starts first, 5 last' },
  { path: 'tier', label: 'Tier', notation: WORD, picks: 'tiers', placeholder: 'The default' },
];

const PERMISSIONS: AgentControl[] = [
  { path: 'auto_accept', label: 'Let the agent use its tools without asking', notation: FLAG, needs: 'model' },
];

export const AGENT_CONTROLS = [TYPE, ...BASICS, ...PROGRAM, ...PICKERS, ...WORKSPACE, ...LIMITS, ...PERMISSIONS];

export function AgentFields({ stored, isNew }: { stored: Definition; isNew: boolean }): VNode {
  const [type, setType] = useDraft(TYPE.path, isNew ? 'claude' : textOf(stored, TYPE));
  const hasRunner = type !== '' && type !== 'custom';
  const has = { ownProgram: !hasRunner, runner: hasRunner, model: hasRunner && type !== 'shell' };
  // A definition may spell out the type `custom`, or have no type.
  const types = { ...TYPES, [stored.type === 'custom' ? 'custom' : '']: 'Your own image or command' };
  // A stored value always shows, because a field that is not there would remove it.
  const show = (controls: AgentControl[]): VNode => (
    <Controls
      stored={stored}
      controls={controls.filter((control) => !control.needs || has[control.needs] || textOf(stored, control))}
    />
  );
  return (
    <>
      <Select label={TYPE.label} name={TYPE.path} value={type} choices={types} onChange={setType} />
      {show(BASICS)}
      <div class="columns">{show(PROGRAM)}</div>
      {show(PICKERS)}
      <div class="columns">
        {show(WORKSPACE)}
        {show(LIMITS)}
      </div>
      {show(PERMISSIONS)}
      <OtherFields controls={AGENT_CONTROLS} stored={stored} example={'{ "retry": { "maximum_attempts": 5 } }'} />
    </>
  );
}
