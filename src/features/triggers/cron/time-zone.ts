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

function offsetReader(timeZone: string): (time: number) => number {
  const format = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  return (time) => {
    const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d+):(\d+)/.exec(format.format(time)) ?? [];
    return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * MINUTE_MS;
  };
}

/** Each time as the zone's clocks show it, such as `2030-07-01T09:00:00+02:00`. */
export function inTimeZone(times: number[], timeZone: string): string[] {
  const offsetAt = offsetReader(timeZone);
  return times.map((time) => {
    const offset = offsetAt(time);
    const hoursAndMinutes = new Date(Math.abs(offset)).toISOString().slice(11, 16);
    return `${new Date(time + offset).toISOString().slice(0, 19)}${offset < 0 ? '-' : '+'}${hoursAndMinutes}`;
  });
}

/** Returns the offsets around a day, which is given as its midnight in UTC. No zone changes twice in three days. */
export function offsetsIn(timeZone: string): (day: number) => Offsets {
  const offsetAt = offsetReader(timeZone);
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
