import { once } from 'node:events';
import { createServer } from 'node:http';

export interface LedgerEntry {
  event: 'start' | 'beat' | 'end';
  task: string;
  attempt: number;
  pod: string;
  /** Made up by the agent's process, so that two processes of one attempt differ. */
  agent: string;
  /** With `end`: the code it is about to exit with. */
  code?: number;
}

/** What an agent prints just before it ends. */
export const lastWords = (task) => `last words of ${task}`;

function script(url, exitCode) {
  return `
me="task=$TASK_ID&attempt=$LONGHAUL_ATTEMPT_NUMBER&pod=$(hostname)&agent=$(cat /proc/sys/kernel/random/uuid)"
say() { until wget -q -O - "${url}/$1?$me&$2"; do sleep 1; done; }
say start >/dev/null
until [ "$(say beat)" = finish ]; do sleep 0.5; done
echo "${lastWords('$TASK_ID')}"
say end code=${exitCode} >/dev/null
exit ${exitCode}`;
}

/**
 * A record that agents in pods write themselves, past Longhaul. Its order is its only clock.
 * An agent beats until `mayFinish(task, beats)` says that its work is done.
 */
export async function startLedger(host, mayFinish) {
  const entries: LedgerEntry[] = [];
  const counts = new Map();
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://ledger');
    const { task, attempt, pod, agent, code } = Object.fromEntries(searchParams);
    entries.push({
      event: pathname.slice(1),
      task,
      attempt: Number(attempt),
      pod,
      agent,
      ...(code && { code: Number(code) }),
    });
    const beats = counts.get(agent) ?? 0;
    counts.set(agent, beats + 1);
    response.end(mayFinish(task, beats) ? 'finish' : 'go on');
  }).listen(0, host);
  await once(server, 'listening');
  const url = `http://${host}:${server.address().port}`;
  return {
    entries,
    of: (task, event) => entries.filter((entry) => entry.task === task && entry.event === event),
    /** A task request for an agent that writes here: under the runner if `agent` is named, or else a plain program. */
    request: ({ agent, image, exitCode = 0 }) =>
      agent
        ? { agent, instructions: script(url, exitCode) }
        : { agent_image: image, command: ['sh', '-c', script(url, exitCode)] },
    stop: () => new Promise((resolve) => (server.close(resolve), server.closeAllConnections())),
  };
}
