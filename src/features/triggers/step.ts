export interface Wait {
  /** When to advance the trigger again, in epoch milliseconds. Null waits for a signal alone. */
  until: number | null;
}

/** A step either waits, or makes a transition and returns nothing, so that the next step follows at once. */
export type StepResult = Wait | undefined;
