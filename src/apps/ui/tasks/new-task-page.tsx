import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Submission } from '../../../contract/api/record.js';
import type { TaskRequest } from '../../../contract/api/request.js';
import { send } from '../lib/api.js';
import { FieldError } from '../lib/field-errors.js';
import { humanize, splitList } from '../lib/format.js';
import { navigate } from '../lib/router.js';
import { timeLimitOf } from '../lib/time-limit.js';
import { Check, Field, FieldGroup } from '../parts/fields.js';
import { Form, numberOf, type Values } from '../parts/form.js';
import { Page } from '../parts/page.js';
import { useAgentChoice, useEntries } from '../registry/entries.js';
import { parseTags } from './tag-list.js';
import { TagsField } from './tags.js';
import { useUploads } from './uploads.js';

const listOf = (text: string | undefined): string[] | undefined => (text ? splitList(text) : undefined);

function secondsOf(values: Values, minutesField: string): number | undefined {
  const minutes = values[minutesField];
  try {
    return minutes === undefined ? undefined : timeLimitOf(minutes);
  } catch (error) {
    throw new FieldError(minutesField, `This ${(error as Error).message}.`);
  }
}

function requestOf(values: Values): TaskRequest {
  const { agent, instructions, name, repo, branch, setup, verify, model } = values;
  const workspace = { repo: repo?.trim(), branch: branch?.trim(), push_branch: values.push_branch?.trim() };
  return {
    agent,
    instructions,
    name,
    model: model?.trim(),
    // A workspace without `repo` adjusts the agent's own workspace.
    workspace: Object.values(workspace).some(Boolean) ? workspace : undefined,
    setup,
    verify: verify ? { command: verify } : undefined,
    tags: values.tags ? parseTags(values.tags) : undefined,
    skills: listOf(values.skills),
    configs: listOf(values.configs),
    secrets: listOf(values.secrets),
    timeout_seconds: secondsOf(values, 'minutes'),
    input_timeout_seconds: secondsOf(values, 'answer_minutes'),
    max_cost_usd: numberOf(values.max_cost_usd),
    priority: numberOf(values.priority),
    auto_accept: values.auto_accept ? true : undefined,
    // Someone who fills in the form again wants another run, and not the first one's record.
    force: true,
  };
}

/** Starts a task and goes to its page. */
export async function startTask(request: TaskRequest): Promise<void> {
  navigate(`/ui/tasks/${(await send<Submission>('POST', '/tasks', request)).task_id}`);
}

function EntryChecks({ kind }: { kind: 'skills' | 'configs' | 'secrets' }): VNode | null {
  const entries = useEntries(kind).data ?? [];
  if (entries.length === 0) return null;
  return (
    <FieldGroup label={humanize(kind)} paths={[kind]}>
      {entries.map(({ slug }) => (
        <Check key={slug} label={slug} name={kind} value={slug} />
      ))}
    </FieldGroup>
  );
}

export function NewTaskPage(): VNode {
  const agent = useAgentChoice();
  const uploads = useUploads();
  const isShell = agent.entry?.type === 'shell';
  const { setup, verify } = agent.entry ?? {};
  useEffect(() => document.querySelector('textarea')?.focus(), []);
  const submit = async (values: Values): Promise<void> => {
    const request = requestOf(values);
    const ids = await uploads.uploadAll();
    await startTask({ ...request, input_file_ids: ids.length > 0 ? ids : undefined });
  };
  return (
    <Page title="New task" parent={['Tasks', '/ui/tasks']}>
      <div class="card padded form-card">
        <Form submit="Start task" onSubmit={submit} others={<small>or Ctrl+Enter</small>}>
          {agent.field}
          <Field
            label="Instructions"
            name="instructions"
            rows={7}
            code={isShell}
            required={agent.entry?.type !== 'custom' && !agent.entry?.instructions}
            placeholder={isShell ? 'echo hello' : 'What should the agent do?'}
          />
          <div class="columns">
            <Field
              label="Repository"
              name="repo"
              paths={['workspace.repo', 'workspace']}
              placeholder="A git URL or a path (optional)"
            />
            <Field label="Branch" name="branch" paths={['workspace.branch']} placeholder="The repository's default" />
            <Field
              label="Set-up"
              name="setup"
              code
              placeholder={setup ? `The agent's: ${setup}` : 'Such as npm ci (optional)'}
              hint="Runs before the agent"
            />
            <Field
              label="Verify"
              name="verify"
              code
              placeholder={verify ? `The agent's: ${verify.command}` : 'Such as npm test (optional)'}
              hint="Must pass after the agent"
            />
          </div>
          {uploads.field}
          <details>
            <summary>More options</summary>
            <div class="stack">
              <div class="columns">
                <Field label="Name" name="name" placeholder="The first line of the instructions" />
                <TagsField />
                <Field
                  label="Time limit, in minutes"
                  name="minutes"
                  paths={['timeout_seconds']}
                  type="number"
                  placeholder="The agent's, or 60"
                />
                <Field
                  label="Wait for an answer, in minutes"
                  name="answer_minutes"
                  paths={['input_timeout_seconds']}
                  type="number"
                  hint="If set, waiting does not count towards the time limit"
                />
                <Field label="Priority" name="priority" type="number" placeholder="1 starts first, 5 last" />
                <Field
                  label="Push to the branch"
                  name="push_branch"
                  paths={['workspace.push_branch']}
                  placeholder="The agent's, or none"
                />
                {!isShell && <Field label="Model" name="model" placeholder="The agent's" />}
                {!isShell && <Field label="Budget, in US dollars" name="max_cost_usd" type="number" />}
              </div>
              <EntryChecks kind="skills" />
              <EntryChecks kind="configs" />
              <EntryChecks kind="secrets" />
              {!isShell && <Check label="Let the agent use its tools without asking" name="auto_accept" />}
            </div>
          </details>
        </Form>
      </div>
    </Page>
  );
}
