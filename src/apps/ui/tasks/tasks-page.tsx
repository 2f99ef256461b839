import type { VNode } from 'preact';
import type { TaskPage } from '../../../contract/api/record.js';
import { STATUSES } from '../../../contract/api/statuses.js';
import { withQuery } from '../lib/api.js';
import { humanize } from '../lib/format.js';
import { useResource } from '../lib/resource.js';
import { useQuery } from '../lib/router.js';
import { SearchBox, Select } from '../parts/form.js';
import { Empty, Loaded, Page, Pager } from '../parts/page.js';
import { AgentFilter } from '../registry/entries.js';
import { CancelMatching } from './cancel-matching.js';
import { PauseButton } from './queue-controls.js';
import { NewTaskLink, NoTasksYet, OpenQuestions, TaskTable } from './task-table.js';

const STATUS_CHOICES = {
  '': 'Any status',
  active: 'Active',
  ...Object.fromEntries(STATUSES.map((status) => [status, humanize(status)])),
};

export function TasksPage(): VNode {
  const [{ q, status = '', agent, tag, cursor }, change] = useQuery();
  const filter = { q, status, agent, tag };
  const path = withQuery('/tasks', { ...filter, cursor });
  const page = useResource<TaskPage>(path, ['tasks']);
  const noMatch = (
    <Empty icon="search" title="No task matches">
      <p>
        <a href="/ui/tasks">Clear the filters</a>, or{' '}
        <a href={withQuery('/ui/history', { q })}>search the conversations</a> instead of the names.
      </p>
    </Empty>
  );
  const actions = (
    <>
      <CancelMatching filter={filter} />
      <PauseButton />
      <NewTaskLink />
    </>
  );
  return (
    <Page title="Tasks" actions={actions}>
      <OpenQuestions />
      <div class="filters" role="search">
        <SearchBox label="Search by name or workflow id" value={q} onChange={(text) => change({ q: text })} />
        <Select bare label="Status" value={status} choices={STATUS_CHOICES} onChange={(to) => change({ status: to })} />
        <AgentFilter />
        <div class="narrow">
          <SearchBox label="Tag" value={tag} onChange={(text) => change({ tag: text })} />
        </div>
      </div>
      <Loaded from={page}>
        {({ tasks, next_cursor }) => (
          <>
            {tasks.length > 0 ? <TaskTable tasks={tasks} /> : path === '/tasks' ? <NoTasksYet /> : noMatch}
            <Pager next={next_cursor} />
          </>
        )}
      </Loaded>
    </Page>
  );
}
