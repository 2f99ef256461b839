// A worker has 100 activity slots. These limits keep receivers that hang from filling the slots that tasks need.
const MAX_POSTS = 40;
const MAX_POSTS_PER_ORIGIN = 10;

export class HostBusyError extends Error {
  constructor() {
    super('This worker has too many posts under way.');
  }
}

/** The origin of each post in flight. */
const inFlight: string[] = [];

/** Runs a post at once, or throws if a limit is reached, so that the post waits in Temporal and not in a slot. */
export async function withHostLimit<T>(url: string, post: () => Promise<T>): Promise<T> {
  const { origin } = new URL(url);
  const toSameOrigin = inFlight.filter((other) => other === origin);
  if (inFlight.length >= MAX_POSTS || toSameOrigin.length >= MAX_POSTS_PER_ORIGIN) throw new HostBusyError();
  inFlight.push(origin);
  try {
    return await post();
  } finally {
    inFlight.splice(inFlight.indexOf(origin), 1);
  }
}
