import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { SessionDetail } from '../../../contract/api/sessions.js';
import { Dialog } from '../parts/dialog.js';
import { Field } from '../parts/fields.js';
import { Form } from '../parts/form.js';
import { Icon } from '../parts/icon.js';
import { startTask } from '../tasks/new-task-page.js';

function describeConversation({ conversation, source, agent_type }: SessionDetail): string {
  if (agent_type === 'shell') return 'The text is run as a script.';
  if (conversation === 'whole') return 'The agent goes on with this conversation.';
  if (conversation === 'none') return 'No conversation is saved yet.';
  const imported = source === 'import' ? 'the imported conversation, and ' : '';
  return `A task was deleted, so the agent gets ${imported}only a recap of the tasks that remain.`;
}

function describeFiles({ has_files, source }: SessionDetail): string {
  if (has_files && source === 'import') return 'It has the files of its tasks here, but none from before the import.';
  if (has_files) return "It has the session's files and uncommitted work.";
  return source === 'import'
    ? 'It has none of the files, since an import brings only the text.'
    : 'No files are saved yet.';
}

export function Resume({ session }: { session: SessionDetail }): VNode {
  const { session_id } = session;
  const [open, setOpen] = useState(false);
  const hint = `${describeConversation(session)} ${describeFiles(session)}`;
  return (
    <>
      <a class="button" href={`/ui/triggers/new?session_id=${session_id}`}>
        <Icon name="triggers" />
        Wake later
      </a>
      <button class="primary" onClick={() => setOpen(true)}>
        <Icon name="chat" />
        Resume
      </button>
      {open && (
        <Dialog title="Resume this session" onClose={() => setOpen(false)}>
          <Form submit="Send" onSubmit={({ instructions }) => startTask({ session_id, instructions, force: true })}>
            <Field label="Prompt" name="instructions" rows={5} required hint={hint} />
          </Form>
        </Dialog>
      )}
    </>
  );
}
