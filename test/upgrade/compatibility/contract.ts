/**
 * A build's public contract, as lines of text. A later build must keep every guarantee. It may add a requirement only
 * to something that is itself new.
 */
class Contract {
  guarantees = new Set();
  /** Maps each requirement to the guarantee that it applies to. */
  requirements = new Map();

  guarantee(line) {
    this.guarantees.add(line);
  }

  require(line, about) {
    this.requirements.set(line, about);
  }
}

/** Compares two builds' documents of one kind. `describe(contract, document)` adds a document to a contract. */
export function findBreaks(describe, released, current) {
  const [before, now] = [released, current].map((document) => {
    const contract = new Contract();
    describe(contract, document);
    return contract;
  });
  const gone = [...before.guarantees].filter((line) => !now.guarantees.has(line));
  const added = [...now.requirements].filter(
    ([line, about]) => before.guarantees.has(about) && !before.requirements.has(line),
  );
  return [...gone.map((line) => `gone: ${line}`), ...added.map(([line]) => `new: ${line}`)];
}
