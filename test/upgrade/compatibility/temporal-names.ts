/** The names that Temporal's callers use, and those that are in the histories of running workflows. */
export function readTemporalNames({ load, module }) {
  const constants = { ...module('names'), ...module('triggerNames') };
  const published = load('longhaul/workflow');
  return {
    workflows: Object.keys(load('./dist/workflows/index.js')),
    handlers: Object.values(published).filter((value) => value.type),
    // Such as the task queue, the search attributes and the signal of triggers.
    others: [
      ...Object.values(constants).filter((value) => typeof value === 'string'),
      ...Object.values(constants)
        .filter((value) => /^\w+IdFor$/.test(value.name))
        .map((idFor) => idFor('ID')),
    ],
  };
}

export function describeTemporalNames(contract, { workflows, handlers, others }) {
  for (const name of workflows) contract.guarantee(`workflow ${name}`);
  for (const { type, name } of handlers) contract.guarantee(`${type} ${name}`);
  for (const name of others) contract.guarantee(`name ${name}`);
}
