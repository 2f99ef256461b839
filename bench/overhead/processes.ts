import { readdirSync, readFileSync } from 'node:fs';

const TICKS_A_SECOND = 100;

/** Processor time so far, of all the process's threads. */
export function cpuSeconds(pid: number, { withEndedChildren = false } = {}): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return fields.slice(11, withEndedChildren ? 15 : 13).reduce((sum, ticks) => sum + Number(ticks), 0) / TICKS_A_SECOND;
}

export function residentMegabytes(pid: number): number {
  return Math.round((Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) * 1024) / 1e6);
}

const GROUPS: [name: string, commandLine: RegExp][] = [
  ['Worker', /main\.js worker/],
  ['API', /main\.js api/],
  ['Temporal', /server start-dev/],
  ['PostgreSQL', /^\S*postgres/],
  ['S3', /^\S*weed /],
  ['Control plane', /^\S*(kube-apiserver|etcd|kube-scheduler|kube-controller-manager) /],
  ['Benchmark', /overhead\/main\.ts/],
];
const REST = 'The node: kubelet, containerd, pods';

/** Returns the machine's CPU seconds so far, by group of processes. */
export function cpuSecondsByGroup(): Record<string, number> {
  const [user, nice, system, idle, waiting, irq, softIrq] = readFileSync('/proc/stat', 'utf8')
    .split(/\s+/, 8)
    .slice(1)
    .map((ticks) => Number(ticks) / TICKS_A_SECOND);
  const seconds = Object.fromEntries(GROUPS.map(([name]) => [name, 0]));
  for (const pid of readdirSync('/proc').filter((name) => /^\d+$/.test(name))) {
    try {
      const commandLine = readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ');
      const group = GROUPS.find(([, pattern]) => pattern.test(commandLine));
      if (group) seconds[group[0]] += cpuSeconds(Number(pid), { withEndedChildren: true });
    } catch {
      // The process exited after /proc was listed.
    }
  }
  const named = Object.values(seconds).reduce((sum, value) => sum + value);
  return { ...seconds, [REST]: user + nice + system + irq + softIrq - named, Idle: idle + waiting };
}
