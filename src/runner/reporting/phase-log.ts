import {
  encodePhaseMarks,
  MAX_PHASE_MARKS,
  type PhaseMark,
  type RunnerPhase,
} from '../../contract/runner/phase-marks.js';

/** A phase is reported with the next events. Only one that stays silent for this long gets a request of its own. */
const REPORT_DELAY_MS = 3000;

/** Notes when each of the runner's phases begins. */
export class PhaseLog {
  /** Whether the marks should be sent even without any event. */
  isDue = false;
  onDue: () => void = () => undefined;
  private readonly marks: PhaseMark[] = [['start', Math.round(performance.timeOrigin)]];
  /** What to add to this machine's time to get the API's. Nothing is reported until it is known. */
  private clockOffset: number | undefined;
  private sentCount = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly reportDelayMs = REPORT_DELAY_MS) {}

  /** The API read `serverTime` between `sentAt` and `answeredAt`. A clock that agrees with that is left as it is. */
  synchronise(serverTime: number | undefined, sentAt: number, answeredAt: number): void {
    if (serverTime) this.clockOffset = serverTime - Math.min(Math.max(serverTime, sentAt), answeredAt);
  }

  enter(phase: Exclude<RunnerPhase, 'end'>): void {
    const { marks } = this;
    // The last two marks are kept for the undivided rest and the end.
    const next = marks.length < MAX_PHASE_MARKS - 2 ? phase : 'run';
    if (this.current === next || this.current === 'end') return;
    marks.push([next, Date.now()]);
    // An agent that starts straight away has had no other phase to be told from.
    if (next === 'agent' && marks.length === 2) return;
    this.timer ??= setTimeout(() => this.makeDue(), this.reportDelayMs).unref();
  }

  /** Returns to the earlier phase afterwards, unless the runner has moved on meanwhile. */
  async during<T>(phase: Exclude<RunnerPhase, 'end'>, work: () => Promise<T>): Promise<T> {
    const earlier = this.current;
    this.enter(phase);
    try {
      return await work();
    } finally {
      if (this.current === phase && earlier !== 'end') this.enter(earlier);
    }
  }

  end(): void {
    this.marks.push(['end', Date.now()]);
    this.makeDue();
  }

  encode(): string | undefined {
    const { clockOffset, marks } = this;
    if (clockOffset === undefined) return undefined;
    return encodePhaseMarks(marks.map(([phase, at]) => [phase, at + clockOffset]));
  }

  /** All marks, if any of them is new. The caller must send them. */
  takeIfChanged(): string | undefined {
    const hasChanged = this.marks.length > this.sentCount;
    clearTimeout(this.timer);
    [this.sentCount, this.timer, this.isDue] = [this.marks.length, undefined, false];
    return hasChanged ? this.encode() : undefined;
  }

  private get current(): RunnerPhase {
    return this.marks.at(-1)?.[0] ?? 'start';
  }

  private makeDue(): void {
    if (this.clockOffset === undefined) return;
    this.isDue = true;
    this.onDue();
  }
}
