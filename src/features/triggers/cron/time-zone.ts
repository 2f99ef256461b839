export const MINUTE_MS = 60_000;
export const HOUR_MS = 3_600_000;
export const DAY_MS = 86_400_000;

/** How many milliseconds a zone's clocks are ahead of UTC, before and after `changeAt`. */
export interface Offsets {
  before: number;
  after: number;
  /** Epoch milliseconds; Infinity if the clocks do not change. */
  changeAt: number;
}

/** Returns the offsets around a day, which is given as its midnight in UTC. No zone changes twice in three days. */
export function offsetsIn(timeZone: string): (day: number) => Offsets {
  const format = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  const offsetAt = (time: number): number => {
    const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d+):(\d+)/.exec(format.format(time)) ?? [];
    return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * MINUTE_MS;
  };
  return (day) => {
    let [early, late] = [day - DAY_MS, day + 2 * DAY_MS];
    const [before, after] = [offsetAt(early), offsetAt(late)];
    if (before === after) return { before, after, changeAt: Infinity };
    while (late - early > MINUTE_MS) {
      const middle = early + Math.floor((late - early) / 2 / MINUTE_MS) * MINUTE_MS;
      if (offsetAt(middle) === before) early = middle;
      else late = middle;
    }
    return { before, after, changeAt: late };
  };
}
