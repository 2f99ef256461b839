// The fields of each kind's form, and the definition that they make.
import type { VNode } from 'preact';
import { useDraft } from '../../lib/drafts.js';
import { FieldError } from '../../lib/field-errors.js';
import { plural } from '../../lib/format.js';
import { Select } from '../../parts/fields.js';
import type { Values } from '../../parts/form.js';
import { Plain } from '../../parts/text.js';
import type { Kind } from '../kinds.js';
import { AGENT_CONTROLS, AgentFields } from './agent-fields.js';
import { Controls, OtherFields } from './control-fields.js';
import { OTHER_FIELDS, readControls, readText, uncovered, type Control, type Definition } from './controls.js';
import { JSON_VALUE, TEXT, VARIABLES, WORD } from './notations.js';

interface FieldsProps {
  stored: Definition;
  isNew: boolean;
}

interface KindForm {
  Fields: (props: FieldsProps) => VNode;
  read: (stored: Definition, values: Values) => Definition;
}

const keepingTheRest =
  (controls: Control[]): KindForm['read'] =>
  (stored, values) =>
    readControls(stored, controls, values, uncovered(stored, controls));

const withOtherFields =
  (controls: Control[]): KindForm['read'] =>
  (stored, values) =>
    readControls(stored, controls, values, readText(OTHER_FIELDS, values[OTHER_FIELDS.path] ?? '{}') as Definition);

const DESCRIPTION: Control = { path: 'description', label: 'Description', notation: TEXT };

const SKILL: Control[] = [DESCRIPTION, { path: 'instructions', label: 'Instructions', notation: TEXT, rows: 14 }];

function SkillFields({ stored }: FieldsProps): VNode {
  const paths = Object.keys(stored.files ?? {});
  return (
    <>
      <Controls controls={SKILL} stored={stored} />
      {paths.length > 0 && (
        <details>
          <summary>{plural(paths.length, 'file')}, kept when you save</summary>
          <div class="stack">
            <Plain code text={paths.join('\n')} />
            <small>
              To change them, run <code>longhaul apply -f FOLDER</code>.
            </small>
          </div>
        </details>
      )}
    </>
  );
}

const CONTENT: Control = {
  path: 'content',
  label: 'Content',
  notation: { ...TEXT, write: (value: unknown) => (typeof value === 'string' ? value : JSON_VALUE.write(value)) },
  rows: 14,
  code: true,
};

function ConfigFields({ stored, isNew }: FieldsProps): VNode {
  const [format, setFormat] = useDraft<string>('format', isNew || typeof stored.content === 'string' ? 'text' : 'json');
  return (
    <>
      <Controls controls={[DESCRIPTION]} stored={stored} />
      <Select
        label="Format"
        name="format"
        value={format}
        choices={{ text: 'Text', json: 'JSON' }}
        onChange={setFormat}
      />
      <Controls controls={[CONTENT]} stored={stored} />
    </>
  );
}

function readConfig(stored: Definition, values: Values): Definition {
  const config = keepingTheRest([DESCRIPTION, CONTENT])(stored, values);
  const { format, content: text } = values;
  if (format === 'json') return { ...config, content: text && readText({ ...CONTENT, notation: JSON_VALUE }, text) };
  return typeof config.content === 'string' ? config : { ...config, content: text };
}

const VALUE: Control = {
  path: 'value',
  label: 'Value',
  notation: TEXT,
  secret: true,
  hint: 'It may have several lines.',
};
const CLUSTER_SECRET: Control[] = [
  { path: 'secret_key_ref.name', label: "Secret's name", notation: WORD },
  { path: 'secret_key_ref.key', label: "Secret's key", notation: WORD },
];
const SOURCES = { value: 'Longhaul, encrypted', cluster: 'A Secret of the cluster' };

function SecretFields({ stored, isNew }: FieldsProps): VNode {
  const [source, setSource] = useDraft<string>('source', stored.secret_key_ref ? 'cluster' : 'value');
  const value = isNew ? VALUE : { ...VALUE, label: 'New value', hint: `The saved one is never shown. ${VALUE.hint}` };
  return (
    <>
      <Select label="Kept in" name="source" value={source} choices={SOURCES} onChange={setSource} />
      <Controls controls={source === 'cluster' ? CLUSTER_SECRET : [value]} stored={stored} />
    </>
  );
}

function readSecret(stored: Definition, values: Values): Definition {
  const secret = readControls(stored, [VALUE, ...CLUSTER_SECRET], values, {});
  if (Object.keys(secret).length > 0) return secret;
  if (values.source === 'cluster')
    throw new FieldError('secret_key_ref.name', "Name the cluster's Secret and its key.");
  throw new FieldError(VALUE.path, 'A secret needs a value.');
}

const SERVICE: Control[] = [
  DESCRIPTION,
  { path: 'env', label: 'Variables', notation: VARIABLES, rows: 3, code: true, hint: 'NAME=value on each line' },
  { path: 'secret_env', label: 'Variables from secrets', notation: VARIABLES, picks: 'secrets' },
];
const SERVICE_CHECKS: Control[] = [
  { path: 'health_check.url', label: 'Health check by URL', notation: WORD, placeholder: 'http://search:9200/health' },
  { path: 'health_check.tcp', label: 'Health check by TCP', notation: WORD, placeholder: 'redis:6379' },
  { path: 'type', label: 'Type', notation: WORD, picks: 'service_types', placeholder: 'By its name' },
];
const SERVICE_CONTROLS = [...SERVICE, ...SERVICE_CHECKS];

function ServiceFields({ stored }: FieldsProps): VNode {
  return (
    <>
      <Controls controls={SERVICE} stored={stored} />
      <div class="columns">
        <Controls controls={SERVICE_CHECKS} stored={stored} />
      </div>
      <OtherFields controls={SERVICE_CONTROLS} stored={stored} example={'{ "ports": [{ "container_port": 6080 }] }'} />
    </>
  );
}

function readService(stored: Definition, values: Values): Definition {
  if (values['health_check.url'] && values['health_check.tcp'])
    throw new FieldError('health_check.tcp', 'Check the health by URL or by TCP, not both.');
  return withOtherFields(SERVICE_CONTROLS)(stored, values);
}

export const KIND_FORMS: Record<Kind, KindForm> = {
  agents: { Fields: AgentFields, read: withOtherFields(AGENT_CONTROLS) },
  skills: { Fields: SkillFields, read: keepingTheRest(SKILL) },
  configs: { Fields: ConfigFields, read: readConfig },
  secrets: { Fields: SecretFields, read: readSecret },
  services: { Fields: ServiceFields, read: readService },
};
