// Submits, follows and cancels tasks through the HTTP API.
import { Longhaul } from 'longhaul/client';

// It reads LONGHAUL_URL and LONGHAUL_API_KEY, or else finds the embedded server and its key.
const longhaul = new Longhaul();

// Without `force`, an equal request returns the task that already ran.
const task = await longhaul.submit({ agent: 'shell', instructions: 'echo one; sleep 1; echo two', force: true });
for await (const bytes of longhaul.streamLogs(task.task_id, { follow: true })) process.stdout.write(bytes);
console.log((await longhaul.wait(task.task_id)).status);

const slow = await longhaul.submit({ agent: 'shell', instructions: 'sleep 600', force: true });
await longhaul.cancel(slow.task_id);
console.log((await longhaul.wait(slow.task_id)).status);
