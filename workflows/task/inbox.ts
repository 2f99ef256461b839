import { CancellationScope, setHandler } from '@temporalio/workflow';
import type { Ending } from '../../src/contract/workflow/progress.js';
import { callbackSignal, checkInSignal, observedSignal, slotGrantedSignal } from '../definitions.js';
import { apply, FIRST_STATE, stateForAttempt, type State, type TaskEvent } from './decide.js';

/** Applies a task's signals and its cancel in the order of their arrival, whatever step the workflow is at. */
export class Inbox {
  slotGranted = false;
  temporalCancelled = false;
  private current: State = FIRST_STATE;

  constructor() {
    setHandler(checkInSignal, (origin) => this.add({ type: 'checkIn', origin }));
    setHandler(callbackSignal, (payload, origin) => this.add({ type: 'callback', payload, origin }));
    setHandler(observedSignal, (observation, origin) => this.add({ type: 'observed', observation, origin }));
    setHandler(slotGrantedSignal, () => void (this.slotGranted = true));
    CancellationScope.current().cancelRequested.catch(() => {
      this.temporalCancelled = true;
      this.add({ type: 'cancel' });
    });
  }

  get state(): State {
    return this.current;
  }

  get ending(): Ending | undefined {
    return this.current.ending;
  }

  get hasEnding(): boolean {
    return this.ending !== undefined;
  }

  add(event: TaskEvent): void {
    this.current = apply(this.current, event, Date.now());
  }

  /** Ends the attempt, unless something else has. Returns the ending that stands. */
  end(ending: Ending): Ending {
    this.add({ type: 'ended', ending });
    return this.ending ?? ending;
  }

  beginAttempt(number: number): void {
    this.current = stateForAttempt(this.current, number);
  }
}
