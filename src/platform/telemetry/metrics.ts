import { Counter, Gauge, Histogram } from 'prom-client';
import { REASONS, statusFor } from '../../contract/api/statuses.js';

const REQUEST_BUCKETS = [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 60];
const WAIT_BUCKETS = [0.1, 0.25, 0.5, 1, 2.5, 5, 15, 30, 60, 120, 300, 900, 3600];

export const metrics = {
  tasks: new Gauge({
    name: 'longhaul_tasks',
    help: 'Tasks that have not ended, in the whole installation',
    labelNames: ['status'],
  }),
  queueDepth: new Gauge({
    name: 'longhaul_queue_depth',
    help: 'Tasks that wait for a slot, in the whole installation',
  }),
  queuePaused: new Gauge({ name: 'longhaul_queue_paused', help: 'Whether the queue is paused' }),
  slotsInUse: new Gauge({ name: 'longhaul_slots_in_use', help: 'Tasks that have a slot, in the whole installation' }),
  partUp: new Gauge({ name: 'longhaul_part_up', help: 'Whether the API finds a part working', labelNames: ['part'] }),
  submitted: new Counter({ name: 'longhaul_tasks_submitted_total', help: 'New tasks that this process stored' }),
  ended: new Counter({
    name: 'longhaul_tasks_ended_total',
    help: 'Endings that this process recorded',
    labelNames: ['status', 'reason'],
  }),
  queueWait: new Histogram({
    name: 'longhaul_queue_wait_seconds',
    help: "From a task's creation to its first launch",
    buckets: WAIT_BUCKETS,
  }),
  start: new Histogram({
    name: 'longhaul_task_start_seconds',
    help: 'From a launch until the agent runs',
    buckets: WAIT_BUCKETS,
  }),
  kubernetes: new Histogram({
    name: 'longhaul_kubernetes_request_seconds',
    help: 'Requests to Kubernetes, until the answer begins; code 0 is no answer',
    labelNames: ['method', 'resource', 'code'],
    buckets: REQUEST_BUCKETS,
  }),
  jobs: new Histogram({
    name: 'longhaul_job_seconds',
    help: "Runs of a worker's periodic jobs",
    labelNames: ['name', 'outcome'],
    buckets: REQUEST_BUCKETS,
  }),
  http: new Histogram({
    name: 'longhaul_http_request_seconds',
    help: 'Requests to the API',
    labelNames: ['method', 'route', 'code'],
    buckets: REQUEST_BUCKETS,
  }),
};

// Prometheus sees no increase in a series that first appears at 1.
for (const reason of REASONS) metrics.ended.inc({ status: statusFor(reason), reason }, 0);

export function observeSpan(histogram: Histogram, from: Date, to: Date): void {
  histogram.observe(Math.max(0, to.getTime() - from.getTime()) / 1000);
}
