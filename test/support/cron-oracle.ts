import fc from 'fast-check';

const MINUTE_MS = 60_000;

/** Generates one crontab field as text and as a predicate, so that the oracle needs no parser. */
function field(min, max, likely = fc.integer({ min, max })) {
  const step = fc.integer({ min: 2, max: Math.ceil(max / 2) });
  const star = step.map((by) => ({ text: `*/${by}`, has: (value) => (value - min) % by === 0 }));
  const single = likely.map((only) => ({ text: `${only}`, has: (value) => value === only }));
  const range = fc.tuple(likely, fc.integer({ min, max }), fc.oneof(fc.constant(1), step)).map(([one, other, by]) => {
    const [from, to] = [Math.min(one, other), Math.max(one, other)];
    const has = (value) => value >= from && value <= to && (value - from) % by === 0;
    return { text: by === 1 ? `${from}-${to}` : `${from}-${to}/${by}`, has };
  });
  const list = fc.array(fc.oneof(single, range), { minLength: 1, maxLength: 3 }).map((items) => ({
    text: items.map(({ text }) => text).join(','),
    has: (value) => items.some(({ has }) => has(value)),
  }));
  return fc.oneof(ANY, star, list, list, list);
}

const ANY = fc.constant({ text: '*', has: (_value) => true });

/** The hours are biased towards the night, when daylight saving time changes. */
export const crontabs = fc
  .tuple(
    field(0, 59),
    field(0, 23, fc.constantFrom(0, 1, 2, 2, 3, 23)),
    fc.oneof(ANY, field(1, 31)),
    fc.oneof(ANY, ANY, field(1, 12)),
    fc.oneof(ANY, field(0, 7)),
  )
  .map((fields) => ({ text: fields.map(({ text }) => text).join(' '), fields }));

const clocks = new Map();

/** What the wall clock shows in each minute from `start` on, as minutes since 1970. */
function wallClock(timeZone, start, minutes) {
  const key = `${timeZone} ${start} ${minutes}`;
  if (!clocks.has(key)) {
    const format = new Intl.DateTimeFormat('sv', { timeZone, dateStyle: 'short', timeStyle: 'short' });
    const read = (_, index) => Date.parse(`${format.format(start + index * MINUTE_MS).replace(' ', 'T')}Z`) / MINUTE_MS;
    clocks.set(key, Array.from({ length: minutes }, read));
  }
  return clocks.get(key);
}

/** When a cron daemon that wakes each minute would run the entry, by the rules of cron(8) and crontab(5). */
export function daemonRuns({ fields: [minute, hour, ofMonth, month, ofWeek] }, timeZone, start, minutes) {
  const isStar = ({ text }) => text.startsWith('*');
  const matches = (wall) => {
    const time = new Date(wall * MINUTE_MS);
    const days = [ofMonth.has(time.getUTCDate()), ofWeek.has(time.getUTCDay()) || ofWeek.has(time.getUTCDay() || 7)];
    const isDay = isStar(ofMonth) || isStar(ofWeek) ? days.every(Boolean) : days.some(Boolean);
    return (
      isDay && minute.has(time.getUTCMinutes()) && hour.has(time.getUTCHours()) && month.has(time.getUTCMonth() + 1)
    );
  };
  const clock = wallClock(timeZone, start, minutes);
  let reached = clock[0] - 1;
  return clock.flatMap((wall, index) => {
    // A fixed time is looked for in each minute that the clock has newly passed.
    const passed = Array.from({ length: Math.max(0, wall - reached) }, (_, back) => wall - back);
    reached = Math.max(reached, wall);
    const runs = isStar(minute) || isStar(hour) ? matches(wall) : passed.some(matches);
    return runs ? [new Date(start + index * MINUTE_MS).toISOString()] : [];
  });
}
