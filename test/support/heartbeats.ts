import { once } from 'node:events';
import { createServer } from 'node:http';

export interface Heartbeat {
  event: 'start' | 'beat' | 'end';
  task: string;
  attempt: number;
  pod: string;
  /** A random id of the agent's process, which tells apart two processes of one attempt. */
  agent: string;
  /** With `end`: the code it is about to exit with. */
  code?: number;
}

/** What an agent prints just before it ends. */
export const finalLogLine = (task) => `last words of ${task}`;

function script(url, exitCode) {
  return `
me="task=$TASK_ID&attempt=$LONGHAUL_ATTEMPT_NUMBER&pod=$(hostname)&agent=$(cat /proc/sys/kernel/random/uuid)"
say() { until wget -q -O - "${url}/$1?$me&$2"; do sleep 1; done; }
say start >/dev/null
until [ "$(say beat)" = finish ]; do sleep 0.5; done
echo "${finalLogLine('$TASK_ID')}"
say end code=${exitCode} >/dev/null
exit ${exitCode}`;
}

/**
 * Collects heartbeats that agents in pods send directly, bypassing Longhaul. Entries have an order but no time. An
 * agent keeps sending them until `mayFinish(task, beats)` returns true.
 */
export async function startHeartbeatServer(host, mayFinish) {
  const entries: Heartbeat[] = [];
  const counts = new Map();
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://heartbeats');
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
    /**
     * A task request for an agent that reports here. It uses the runner if `agent` is given, and is a plain program
     * otherwise.
     */
    request: ({ agent, image, exitCode = 0 }) =>
      agent
        ? { agent, instructions: script(url, exitCode) }
        : { agent_image: image, command: ['sh', '-c', script(url, exitCode)] },
    stop: () => new Promise((resolve) => (server.close(resolve), server.closeAllConnections())),
  };
}
