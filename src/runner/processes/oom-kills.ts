import { readQuietly } from '../../lib/files.js';

/** How many processes the kernel has killed in this container for lack of memory (cgroup v2, then v1). */
export function countOomKills(): number {
  const events = readQuietly('/sys/fs/cgroup/memory.events') ?? readQuietly('/sys/fs/cgroup/memory/memory.oom_control');
  return Number(/^oom_kill (\d+)$/m.exec(events ?? '')?.[1] ?? 0);
}
