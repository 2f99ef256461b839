import { CancellationScope, patched, setHandler } from '@temporalio/workflow';
import type { Ending } from '../../src/contract/workflow/progress.js';
import {
  answeredSignal,
  callbackSignal,
  checkInSignal,
  mayParkSignal,
  observedSignal,
  slotGrantedSignal,
} from '../definitions.js';
import { apply, FIRST_STATE, stateForAttempt, type State, type TaskEvent } from './decide.js';

/** Applies a task's signals and its cancel in the order of their arrival, whatever step the workflow is at. */
export class Inbox {
  /** How many attempts the task had had when it was last given a slot. It is -1 until then. */
  slotGrantedAfter = -1;
  /** The latest parked attempt whose question is answered. */
  answeredAttempt = 0;
  temporalCancelled = false;
  private current: State = FIRST_STATE;

  constructor() {
    setHandler(checkInSignal, (origin) => this.add({ type: 'checkIn', origin }));
    setHandler(callbackSignal, (payload, origin) => this.add({ type: 'callback', payload, origin }));
    setHandler(observedSignal, (observation, origin) => this.add({ type: 'observed', observation, origin }));
    setHandler(slotGrantedSignal, (afterAttempt) => {
      this.slotGrantedAfter = Math.max(this.slotGrantedAfter, Number(afterAttempt) || 0);
    });
    setHandler(answeredSignal, (origin) => {
      this.answeredAttempt = Math.max(this.answeredAttempt, Number(origin?.attempt) || 0);
    });
    setHandler(mayParkSignal, (origin) => {
      // A worker of an earlier release ignores the offer, and then its replay must too.
      if (patched('park-for-answers')) this.add({ type: 'mayPark', origin });
    });
    CancellationScope.current().cancelRequested.catch(() => {
      this.temporalCancelled = true;
      this.add({ type: 'cancel' });
    });
  }

  get state(): State {
    return this.current;
  }

  get slotGranted(): boolean {
    return this.slotGrantedAfter >= 0;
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
