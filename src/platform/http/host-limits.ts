// A worker has 100 activity slots. Receivers that hang may fill some, never those that tasks need.
const MAX_AT_ONCE = 40;
const MAX_FOR_ONE_RECEIVER = 10;

export class NoTurn extends Error {
  constructor() {
    super('This worker has too many posts under way.');
  }
}

const underWay: string[] = [];

/** Runs a post now or throws `NoTurn`, so that it waits in Temporal and not in a slot. */
export async function inTurn<T>(url: string, post: () => Promise<T>): Promise<T> {
  const { origin } = new URL(url);
  const sameReceiver = underWay.filter((other) => other === origin);
  if (underWay.length >= MAX_AT_ONCE || sameReceiver.length >= MAX_FOR_ONE_RECEIVER) throw new NoTurn();
  underWay.push(origin);
  try {
    return await post();
  } finally {
    underWay.splice(underWay.indexOf(origin), 1);
  }
}
