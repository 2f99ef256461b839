import { CancellationScope, setHandler } from '@temporalio/workflow';
import { callbackSignal, checkInSignal, observedSignal, slotGrantedSignal } from '../definitions.js';
import { apply, FIRST_STATE, type State, type TaskEvent } from './decide.js';

/** Takes in everything that happens to a task, in order, whatever step the workflow is at. */
export class Inbox {
  state: State = FIRST_STATE;
  hasSlot = false;
  temporalCancelled = false;

  constructor() {
    setHandler(checkInSignal, (origin) => this.add({ type: 'checkIn', origin }));
    setHandler(callbackSignal, (payload, origin) => this.add({ type: 'callback', payload, origin }));
    setHandler(observedSignal, (observation, origin) => this.add({ type: 'observed', observation, origin }));
    setHandler(slotGrantedSignal, () => void (this.hasSlot = true));
    CancellationScope.current().cancelRequested.catch(() => {
      this.temporalCancelled = true;
      this.add({ type: 'cancel' });
    });
  }

  get hasEnding(): boolean {
    return this.state.ending !== undefined;
  }

  add(event: TaskEvent): void {
    this.state = apply(this.state, event, Date.now());
  }
}
