import { describe, expect, test } from 'vitest';
import { writeVerdict } from '../../src/contract/runner/exits.js';
import { PullErrors } from '../../src/platform/runtimes/kubernetes/container-trouble.js';
import { mayBeAlive, observePod } from '../../src/platform/runtimes/kubernetes/observe-pod.js';
import { LABELS } from '../../src/platform/runtimes/kubernetes/pod-spec.js';

const millis = (seconds) => Date.UTC(2030, 0) + seconds * 1000;
const time = (seconds) => new Date(millis(seconds)).toISOString();

const RUNNING = { running: { startedAt: time(1) } };
const exited = (exitCode, more = {}) => ({
  terminated: { exitCode, startedAt: time(1), finishedAt: time(50), ...more },
});
const waiting = (reason, message = 'its words') => ({ waiting: { reason, message } });
const disrupted = (reason, status = 'True') => [
  { type: 'DisruptionTarget', status, reason, message: 'its words', lastTransitionTime: time(40) },
];
const deletedAt = (seconds) => ({ deletionTimestamp: time(seconds + 30), deletionGracePeriodSeconds: 30 });
const RUNNER = { labels: { [LABELS.runner]: 'true' } };

function pod(state, { metadata = {}, ...status } = {}) {
  const sidecar = { name: 'a-sidecar', state: exited(137, { reason: 'OOMKilled' }) };
  return {
    metadata,
    spec: { containers: [], activeDeadlineSeconds: 45 },
    status: {
      phase: 'Running',
      startTime: time(0),
      containerStatuses: state && [sidecar, { name: 'agent', state }],
      ...status,
    },
  };
}

describe('a pod has ended', () => {
  const verdict = { message: writeVerdict({ reason: 'agent_done', exitCode: 0 }) };
  const failed = (reason, message = 'its words') => ({ phase: 'Failed', reason, message });

  test.for([
    ['under node pressure', pod(exited(137), failed('Evicted')), 'evicted', 'its words'],
    ['under node pressure, exiting with 0', pod(exited(0), failed('Evicted')), 'evicted', 'its words'],
    ...[
      'Pod ephemeral local storage usage exceeds the total limit of containers 5Gi. ',
      'Container agent exceeded its local ephemeral storage limit "5Gi". ',
      'Usage of EmptyDir volume "cache" exceeds the limit "5Gi". ',
    ].map((message) => [
      `over its disk limit: ${message}`,
      pod(exited(137), failed('Evicted', message)),
      'out_of_disk',
      '5Gi',
    ]),
    [
      'on a node whose disk is full',
      pod(exited(137), failed('Evicted', 'The node was low on resource: ephemeral-storage.')),
      'evicted',
      'node was low',
    ],
    ['in a node shutdown', pod(exited(0), failed('Terminated')), 'evicted', 'its words'],
    [
      'by its kubelet, which dates the condition afterwards',
      pod(exited(0, { finishedAt: time(39) }), { conditions: disrupted('TerminationByKubelet') }),
      'evicted',
      'TerminationByKubelet',
    ],
    [
      'by preemption',
      pod(RUNNING, { conditions: disrupted('PreemptionByScheduler'), metadata: deletedAt(40) }),
      'evicted',
      'PreemptionByScheduler',
    ],
    [
      'with its node gone',
      pod(RUNNING, { phase: 'Failed', conditions: disrupted('DeletionByPodGC') }),
      'evicted',
      'DeletionByPodGC',
    ],
    ['in a node restart', pod(exited(255, { reason: 'Unknown' })), 'agent_lost', 'node lost'],
    ['with its container lost', pod(exited(137, { reason: 'ContainerStatusUnknown' })), 'agent_lost', 'node lost'],
    [
      'past its deadline, still pulling',
      pod(waiting('ErrImagePull'), failed('DeadlineExceeded')),
      'start_timeout',
      'before its container',
    ],
    [
      'past its deadline, with no container ever made',
      pod(
        { terminated: { exitCode: 137, reason: 'ContainerStatusUnknown', startedAt: null } },
        failed('DeadlineExceeded'),
      ),
      'start_timeout',
      'before its container',
    ],
    ['on a full node', pod(undefined, failed('OutOfmemory')), 'unschedulable', 'OutOfmemory: its words'],
    ['refused by its node', pod(undefined, failed('AppArmor')), 'launch_failed', 'AppArmor: its words'],
    [
      'with an injected init container failing',
      pod(waiting('PodInitializing'), { phase: 'Failed', initContainerStatuses: [{ name: 'mesh', state: exited(2) }] }),
      'launch_failed',
      "'mesh' exited with code 2",
    ],
    ['with a child out of memory', pod(exited(1, { reason: 'OOMKilled' })), 'agent_failed', 'out of memory'],
    ['with its runner killed', pod(exited(137), { metadata: RUNNER }), 'agent_lost', 'signal 9'],
    [
      'with its runner exiting before it reported',
      pod(exited(0), { metadata: RUNNER }),
      'launch_failed',
      'before it reported',
    ],
    ['deleted in the second of its exit', pod(exited(0), { metadata: deletedAt(50) }), 'agent_lost', 'deleted'],
  ])('%s', ([, given, reason, words]) => {
    expect(observePod(given)).toMatchObject({
      state: 'ended',
      ending: { reason, error: expect.stringContaining(words) },
    });
  });

  test.for([
    ['past its deadline, exiting with 0', pod(exited(0), failed('DeadlineExceeded')), 'timeout'],
    [
      'before a sidecar ran past the deadline',
      pod(exited(0, { finishedAt: time(20) }), failed('DeadlineExceeded')),
      'agent_done',
    ],
    ['before it was deleted', pod(exited(0), { metadata: deletedAt(60) }), 'agent_done'],
    [
      'by itself, after an eviction that never came',
      pod(exited(0), { phase: 'Succeeded', conditions: disrupted('PreemptionByScheduler') }),
      'agent_done',
    ],
    [
      'by itself, between the notice of an eviction and the deletion',
      pod(exited(0), { conditions: disrupted('PreemptionByScheduler'), metadata: deletedAt(60) }),
      'agent_done',
    ],
    [
      "with the runner's verdict, although evicted",
      pod(exited(0, verdict), { ...failed('Evicted'), metadata: RUNNER }),
      'agent_done',
    ],
    ["with a verdict that is not a runner's", pod(exited(1, verdict)), 'agent_failed'],
    ['with its runner out of memory', pod(exited(137, { reason: 'OOMKilled' }), { metadata: RUNNER }), 'oom_killed'],
  ])('%s', ([, given, reason]) => {
    expect(observePod(given)).toMatchObject({ state: 'ended', ending: { reason } });
  });

  test.for([
    ['OutOfcpu', true],
    ['OutOfpods', true],
    ['OutOfephemeral-storage', true],
    ['NodeAffinity', true],
    ['UnexpectedAdmissionError', true],
    ['AppArmor', undefined],
    ['SysctlForbidden', undefined],
  ])('refused with %s, which another node may take: %s', ([reason, refusedByNode]) => {
    expect(observePod(pod(undefined, failed(reason))).ending.refusedByNode).toBe(refusedByNode);
  });

  test('when it is being deleted, although its processes may still be alive', () => {
    const given = pod(RUNNING, { metadata: deletedAt(40) });
    expect([observePod(given).state, mayBeAlive(given)]).toEqual(['ended', true]);
  });
});

describe('a pod waits', () => {
  test.for([
    ['InvalidImageName', 'image_unavailable'],
    ['ErrImageNeverPull', 'image_unavailable'],
    ['RegistryUnavailable', 'image_unavailable'],
    ['CreateContainerError', 'launch_failed'],
  ])('with %s, also in an init container', ([reason, trouble]) => {
    const expected = { state: 'pending', trouble, message: `${reason}: its words` };
    expect(observePod(pod(waiting(reason)))).toEqual(expected);
    const initContainerStatuses = [{ name: 'mesh', state: waiting(reason) }];
    expect(observePod(pod(waiting('PodInitializing'), { initContainerStatuses }))).toEqual(expected);
  });

  const BACK_OFF = 'Back-off pulling image "registry.test/toomanyrequests:503"';
  const CAUSES = [
    ['pull QPS exceeded', undefined],
    ['unexpected status from HEAD request: 429 Too Many Requests', undefined],
    ['unexpected status from GET request: 503 Service Unavailable', undefined],
    ['read tcp 10.0.0.1:4000->10.0.0.2:443: read: connection reset by peer', undefined],
    ['failed to resolve reference "registry.test/toomanyrequests:503": not found', 'image_unavailable'],
    ['pull access denied, repository does not exist or may require authorization', 'image_unavailable'],
    ['dial tcp: lookup registry.test: no such host', 'image_unavailable'],
  ];

  test.for(CAUSES)("after a pull's error '%s', with the trouble %s", ([cause, trouble]) => {
    const pullErrors = new PullErrors();
    const states = [
      waiting('ErrImagePull', cause),
      // A kubelet before 1.32 leaves the cause out.
      waiting('ImagePullBackOff', BACK_OFF),
      waiting('ImagePullBackOff', `${BACK_OFF}: ErrImagePull: ${cause}`),
    ];
    for (const state of states) {
      const seen = observePod(pullErrors.addCause(pod(state)));
      expect(seen).toEqual({ state: 'pending', trouble, message: expect.stringContaining(cause) });
    }
  });

  test("in a back-off whose cause was not seen, which is not blamed on another pod's", () => {
    const pullErrors = new PullErrors();
    pullErrors.addCause(pod(waiting('ErrImagePull', 'not found'), { metadata: { uid: 'other' } }));
    const seen = observePod(pullErrors.addCause(pod(waiting('ImagePullBackOff', BACK_OFF))));
    expect(seen).toEqual({ state: 'pending', message: `ImagePullBackOff: ${BACK_OFF}` });
  });

  test('behind a scheduling gate, which is not reported as a problem', () => {
    const conditions = [{ type: 'PodScheduled', status: 'False', reason: 'SchedulingGated', message: 'its words' }];
    expect(observePod(pod(undefined, { conditions }))).toEqual({
      state: 'pending',
      message: 'SchedulingGated: its words',
    });
  });

  test('with no details while it is new or being created', () => {
    expect(observePod({})).toEqual({ state: 'pending' });
    expect(observePod(pod(waiting('ContainerCreating')))).toEqual({ state: 'pending' });
  });
});

test.for(['True', 'False'])('a pod still counts as running when DisruptionTarget is %s', (status) => {
  const given = pod(RUNNING, { conditions: disrupted('PreemptionByScheduler', status) });
  expect(observePod(given)).toEqual({ state: 'running', startedAt: millis(1) });
});

test('times are read alike from a list and from a watch', () => {
  const listed = pod(exited(0, { startedAt: new Date(time(1)), finishedAt: new Date(time(50)) }));
  expect(observePod(listed)).toEqual(observePod(pod(exited(0))));
  expect(observePod(listed).ending).toMatchObject({ startedAt: millis(1), finishedAt: millis(50) });
});
