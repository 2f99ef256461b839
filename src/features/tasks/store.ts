export { specOf } from './spec.js'; // TEMP
export { programOf } from './store/inputs.js'; // TEMP
export { findTask, lockTask, requireTask } from './store/reads.js'; // TEMP
