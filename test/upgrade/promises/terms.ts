/**
 * What a build promises, as lines of text. A later build must keep every offer. It may add a demand only where the
 * thing that the demand is about is new as well.
 */
export class Terms {
  offers = new Set();
  /** Each demand, with the offer that it is about. */
  demands = new Map();

  offer(line) {
    this.offers.add(line);
  }

  demand(line, about) {
    this.demands.set(line, about);
  }
}

/** Compares two builds' documents of one kind. `describe(terms, document)` states what a document promises. */
export function findBreaks(describe, released, current) {
  const [before, now] = [released, current].map((document) => {
    const terms = new Terms();
    describe(terms, document);
    return terms;
  });
  const gone = [...before.offers].filter((line) => !now.offers.has(line));
  const added = [...now.demands].filter(([line, about]) => before.offers.has(about) && !before.demands.has(line));
  return [...gone.map((line) => `gone: ${line}`), ...added.map(([line]) => `new: ${line}`)];
}
